"""Travelling waves and ground states of any PDE, computed from its continuous equations."""
