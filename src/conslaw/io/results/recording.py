"""Names that have moved."""

from conslaw.io.results.location import writing_to

__all__ = ["writing_to"]
