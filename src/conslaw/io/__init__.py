"""Files in and out: configs, data files and results."""
