"""Moved to `well_posedness`."""

from conslaw.pde.well_posedness import field_with_free_mean, violated_condition

__all__ = ["field_with_free_mean", "violated_condition"]
