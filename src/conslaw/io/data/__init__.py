"""Columns of numbers in text, NumPy and HDF5 files."""
