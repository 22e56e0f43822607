"""The scheme in whatever a public function has returned."""

from typing import Any

from conslaw.errors import InputError
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.scheme import Scheme


def scheme_in(answer: Any) -> Scheme:
    """A `Scheme` itself, a derivation's first family, or that of `show`, `check` or a `Result`."""
    if isinstance(answer, Scheme):
        return answer
    if hasattr(answer, "families"):
        if not answer.families:
            raise InputError(f"this derivation found no scheme. {answer.conclusion}")
        return scheme_in(answer.families[0])
    held = getattr(answer, "scheme", None)
    if isinstance(held, Scheme):
        return held
    if isinstance(held, str) and hasattr(answer, "config"):
        return parse_scheme(held)
    raise InputError(
        f"a {type(answer).__name__} holds no scheme. Give a scheme's name or file, or what derive, "
        "show, solve or read_result returns."
    )
