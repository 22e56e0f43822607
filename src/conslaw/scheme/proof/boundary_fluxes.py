"""Moved to `scheme.monitored`."""

from conslaw.scheme.monitored import boundary_fluxes as boundary_fluxes
from conslaw.scheme.monitored import end_weights as end_weights
from conslaw.scheme.monitored import lean as lean
from conslaw.scheme.monitored import one_sided_reach as one_sided_reach
