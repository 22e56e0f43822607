"""Moved to `scheme.monitored`."""

from conslaw.scheme.monitored import discretized as discretized
from conslaw.scheme.monitored import monitored_density as monitored_density
from conslaw.scheme.monitored import monitored_source as monitored_source
