"""The HDF5 result: its format, and writing it so that nothing is lost."""
