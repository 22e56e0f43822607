"""From an equation as its author types it to a real system of first order in time."""
