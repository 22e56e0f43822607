"""The release number, stored in every result, and a digest that tells two copies of it apart."""

import functools
from pathlib import Path

VERSION = "0.1.0"


@functools.cache
def fingerprint() -> str:
    """A digest of the library's code and catalogue, however and wherever they were installed.

    Workers on a cluster are asked for it by name, so this function must stay where it is.
    """
    import hashlib
    from importlib.resources import files

    library, catalogue = Path(__file__).parent, Path(str(files("conslaw.schemes")))
    contents = []
    for path in (*library.rglob("*.py"), *catalogue.rglob("*.yaml")):
        # A wheel has these folders inside the library, and a checkout has them beside it.
        if path.suffix == ".py" and path.relative_to(library).parts[0] in (
            "cli",
            "schemes",
            "configs",
        ):
            continue
        contents.append(path.read_bytes().replace(b"\r\n", b"\n"))
    return hashlib.sha256(b"\0".join(sorted(contents))).hexdigest()[:12]
