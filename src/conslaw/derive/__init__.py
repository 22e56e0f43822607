"""From a PDE and the laws to keep to proved schemes, by construction or by search."""
