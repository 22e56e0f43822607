"""The HDF5 result and the journal: their formats, and writing them so that nothing is lost."""
