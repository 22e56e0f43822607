"""Moved to `scheme.catalogue`."""

from conslaw.scheme.catalogue import choose_member as choose_member
