"""Names that have moved."""

from conslaw.integrate.summary import RunSummary
from conslaw.io.results.format import Origin

__all__ = ["Origin", "RunSummary"]
