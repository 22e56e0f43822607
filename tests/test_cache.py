"""The cache never serves what other code has computed."""

import pytest

from conslaw import cache


def test_a_fingerprint_of_a_missing_package_is_an_error():
    with pytest.raises(FileNotFoundError, match="moved_away"):
        cache.source_fingerprint("syntax", "moved_away")
