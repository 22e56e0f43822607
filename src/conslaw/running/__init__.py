"""One experiment from start to finish: load, compile, step, write."""
