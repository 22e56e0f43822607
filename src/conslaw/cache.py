"""A content-addressed store for what is slow to compute and safe to lose.

An entry that is missing, damaged or unwritable costs time only: each carries its own checksum
and appears by an atomic rename, so readers and concurrent writers never see half of one.
"""

import functools
import gc
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OBJECTS_BETWEEN_COLLECTIONS = 400_000


def directory() -> Path:
    """`$CONSLAW_CACHE`, or the platform's cache folder for this user."""
    return Path(os.environ.get("CONSLAW_CACHE") or platformdirs.user_cache_dir("conslaw"))


def source_fingerprint(*subpackages: str) -> str:
    """A digest of the code that computes an entry; part of its key, so that none goes stale."""
    return " ".join(map(_digest, subpackages))


def cached(kind: str, key: str, compute: Callable[[], bytes]) -> bytes:
    """The bytes stored under `key`, computed and stored first if they are not there."""
    content = fetch(kind, key)
    if content is None:
        with fewer_collections():
            content = compute()
        store(kind, key, content)
    return content


def fetch(kind: str, key: str) -> bytes | None:
    """The bytes stored under `key`, if they are there and whole."""
    path = _path(kind, key)
    with suppress(OSError):
        entry = path.read_bytes()
        checksum, content = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
        if checksum == _checksum(path, content):
            return content
    return None


def store(kind: str, key: str, content: bytes) -> None:
    """Keep these bytes under `key`, if the cache can be written."""
    path = _path(kind, key)
    draft = path.with_suffix(f".{os.urandom(16).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Algebra makes millions of small objects, which the garbage collector would rescan."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_BETWEEN_COLLECTIONS:
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@functools.cache
def _digest(subpackage: str) -> str:
    paths: list[str] = []
    for folder, _, names in os.walk(Path(__file__).parent / subpackage):  # Quicker than `rglob`.
        paths += [f"{folder}/{name}" for name in names if name.endswith(".py")]
    if not paths:
        raise FileNotFoundError(f"conslaw has no subpackage '{subpackage}' to fingerprint")
    return hashlib.sha256(b"".join(Path(path).read_bytes() for path in sorted(paths))).hexdigest()


def _path(kind: str, key: str) -> Path:
    return directory() / kind / hashlib.sha256(key.encode()).hexdigest()


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
