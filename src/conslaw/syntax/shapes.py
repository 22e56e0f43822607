"""Moved to `documents`."""

from conslaw.syntax.documents import as_count, as_mapping, as_text, as_texts

__all__ = ["as_count", "as_mapping", "as_text", "as_texts"]
