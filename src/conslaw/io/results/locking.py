"""Keeping two runs from writing one result, also on a file system that has no locks.

A lock of the operating system is best, since it ends with its process. Lustre and some NFS mounts
have none. There each run leaves a claim, a file whose name says who it is, and goes ahead if it
then sees no other live claim. A killed run's claim is known to be dead at once on its own machine,
and on any other when it has not been renewed for a minute.
"""

import errno
import functools
import os
import platform
import random
import sys
import tempfile
import threading
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from conslaw.errors import InputError

#: How often a run renews its claim, and for how long a claim holds without that.
RENEWAL_SECONDS = 5.0
EXPIRY_SECONDS = 60.0
#: Two runs that start together may each see the other and give way, so each tries a few times.
_ATTEMPTS = 4
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}


@contextmanager
def exclusive(output: Path) -> Iterator[None]:
    """Be the only writer of `output` during the block, or raise an `InputError` at once."""
    claims = output.with_name(f".{output.name}.claims")
    if not _has_locks(output.parent.absolute()):
        with _claimed(output, claims):
            yield
        return
    with _locked(output):
        # Another machine may mount the same folder without locks.
        if claims.exists():
            with _claimed(output, claims):
                pass
        yield


@functools.lru_cache(maxsize=1)  # For the members of a sweep.
def _has_locks(folder: Path) -> bool:
    """By a trial, as the versions of `filelock` differ in what they do without locks."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".") as trial:
        try:
            fcntl.flock(trial.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return False
            raise
    return True


@contextmanager
def _locked(output: Path) -> Iterator[None]:
    import filelock

    lock_file = output.with_name(f".{output.name}.lock")
    try:
        held = filelock.FileLock(lock_file).acquire(blocking=False)
    except filelock.Timeout:
        raise _busy(output) from None
    with held:
        try:
            yield
        finally:
            # Safe while the lock is held: filelock rejects a lock on a file that is unlinked.
            with suppress(OSError):
                lock_file.unlink()


@contextmanager
def _claimed(output: Path, claims: Path) -> Iterator[None]:
    ours = claims / f"{_machine()}.{os.getpid()}.{uuid.uuid4().hex[:8]}"
    released = threading.Event()

    def renew() -> None:
        while not released.wait(RENEWAL_SECONDS):
            with suppress(OSError):
                os.utime(ours)

    try:
        _stake(ours, output)
        threading.Thread(target=renew, daemon=True).start()
        yield
    finally:
        released.set()
        with suppress(OSError):
            ours.unlink(missing_ok=True)
            claims.rmdir()


def _stake(ours: Path, output: Path) -> None:
    """Leave our claim as the only live one."""
    rival = ours.parent
    for _ in range(_ATTEMPTS):
        # A run that ends removes the folder, perhaps between these two steps.
        with suppress(FileNotFoundError):
            ours.parent.mkdir(exist_ok=True)
            ours.touch()
            rivals = _other_live_claims(ours)
            if not rivals:
                return
            rival = rivals[0]
            ours.unlink()
        time.sleep(random.SystemRandom().uniform(0, 0.05))
    raise _busy(
        output,
        f" If it was killed on another machine, its claim ends {EXPIRY_SECONDS:.0f} s later, or "
        f"when you delete {rival}.",
    )


def _other_live_claims(ours: Path) -> list[Path]:
    """Dead claims are removed on the way, which is safe because no name is ever used again."""
    now, live = ours.stat().st_mtime, []  # By the file server's clock, as the other claims are.
    for claim in ours.parent.iterdir():
        if claim == ours:
            continue
        with suppress(FileNotFoundError):
            if _is_live(claim, now):
                live.append(claim)
            else:
                claim.unlink()
    return live


def _is_live(claim: Path, now: float) -> bool:
    is_fresh = now - claim.stat().st_mtime < EXPIRY_SECONDS
    machine, _, process = claim.stem.rpartition(".")
    if machine != _machine() or not process.isdigit():
        return is_fresh
    # A suspended run renews nothing. Any other process that does not has only inherited the id.
    state = _process_state(int(process))
    return state == "suspended" or (state == "running" and is_fresh)


def _process_state(process: int) -> str:
    """One of "running", "suspended" and "ended", for a process on this machine."""
    with suppress(OSError):
        letter = Path(f"/proc/{process}/stat").read_text("latin-1").rpartition(")")[2].split()[0]
        return {"T": "suspended", "t": "suspended", "Z": "ended"}.get(letter, "running")
    if sys.platform == "win32":  # There, any signal would end the process.
        return "running"
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return "ended"
    except PermissionError:
        pass
    return "running"


def _machine() -> str:
    """A name for the place where our process id has its meaning: a host, or a container on it."""
    namespace = ""
    with suppress(OSError):
        namespace = str(Path("/proc/self/ns/pid").readlink())
    return f"{platform.node()}-{zlib.crc32(namespace.encode()):08x}"


def _busy(output: Path, advice: str = "") -> InputError:
    return InputError(
        f"another run is writing {output}. Wait for it, or choose another --output.{advice}"
    )
