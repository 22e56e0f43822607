"""Stepping an experiment in time: the memory, walls and substeps around the compiled loop."""
