"""From a config to a checked `Experiment`."""
