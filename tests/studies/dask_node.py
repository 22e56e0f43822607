"""`python dask_node.py [SCHEDULER]`: a Dask scheduler, or a worker of one, on 127.0.0.1 only.

Every address is given, since Dask would otherwise probe an outside one to learn its own.
`$NODE_PRELUDE` is Python that runs first, to make this node unlike the others.
"""

import asyncio
import os
import sys

LOOPBACK = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def refuse_outside(event, arguments):
    """An audit hook, which Python calls before the socket is used."""
    if event in ("socket.connect", "socket.bind") and arguments[1][0] != "127.0.0.1":
        raise RuntimeError(f"a test tried to use the address {arguments[1]}")


async def serve(scheduler=None):
    from distributed import Scheduler, Worker

    node = (
        Worker(scheduler, nthreads=2, local_directory=".", **LOOPBACK)
        if scheduler
        else Scheduler(**LOOPBACK)
    )
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(refuse_outside)
    exec(os.environ.get("NODE_PRELUDE", ""), {})
    asyncio.run(serve(*sys.argv[1:]))
