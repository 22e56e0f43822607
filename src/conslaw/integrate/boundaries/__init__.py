"""Closing a scheme at the ends of an interval, and the flux of each law through them."""
