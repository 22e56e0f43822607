"""Which of the densities that a scheme keeps are not approximations of the PDE's."""

import functools
import json
from collections.abc import Mapping

from conslaw import cache
from conslaw.scheme.scheme import Scheme


@functools.lru_cache(maxsize=1)  # For the members of a sweep.
def density_departures(scheme: Scheme) -> Mapping[str, str]:
    """For each such law, how its density departs, as a phrase. The answer is cached on disk.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> density_departures(find_scheme("M/EC-AL(0)", load_pde("nls")))["energy"]
    "tends to the PDE's only as dx/dt tends to 0"
    """

    def compute() -> bytes:
        return json.dumps({law: _departure(scheme, law) for law in scheme.laws}).encode()

    densities = [scheme.pde.write(scheme.pde.laws[law].density) for law in scheme.laws]
    source = cache.source_fingerprint("syntax", "algebra", "pde", "scheme")
    found = json.loads(cache.cached("densities", repr((scheme.text, densities, source)), compute))
    return {law: phrase for law, phrase in found.items() if phrase}


def _departure(scheme: Scheme, law: str) -> str:
    from conslaw.scheme.proof.accuracy import Outcome
    from conslaw.scheme.proof.law_limits import law_limit

    limit = law_limit(scheme, law)
    if limit.outcome is not Outcome.PROVED and limit.source is None:
        verb = "does not tend" if limit.outcome is Outcome.REFUTED else "is not proved to tend"
        return f"{verb} to the PDE's"
    if limit.ratio:
        return f"tends to the PDE's only as {limit.ratio} tends to 0"
    return "tends to a multiple of the PDE's" if limit.is_multiple else ""
