"""`python dask_node.py [SCHEDULER]`: a Dask scheduler, or a worker of one, on 127.0.0.1 only.

Every address is given, since Dask would otherwise probe an outside one to learn its own.
"""

import asyncio
import sys

from distributed import Scheduler, Worker

LOOPBACK = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def refuse_outside(event, arguments):
    """An audit hook, which Python calls before the socket is used."""
    if event in ("socket.connect", "socket.bind") and arguments[1][0] != "127.0.0.1":
        raise RuntimeError(f"a test tried to use the address {arguments[1]}")


async def serve(scheduler=None):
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
    asyncio.run(serve(*sys.argv[1:]))
