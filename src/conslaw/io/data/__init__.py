"""Data files: text tables, NumPy, HDF5 and NetCDF. It imports only `syntax` and `io.results`.

A file means what its own format says. `arrays` reads the binary formats, with their named
dimensions, packing, units and links, and `binary` presents one-dimensional arrays as a `Table`.
Text has no format to speak of, so `tables` finds the separator, the decimal mark and the header,
and parses a column only when it is asked for. `records` picks the coordinate from a `Table`, and
`timestamps` reads dates. What could be read in two ways is refused or warned of, with the key that
settles it. Which column is which field is the business of `io.config`.
"""
