"""Data files: text tables, NumPy, HDF5 and NetCDF. It imports only `syntax` and `io.results`.

A file means what its own format says. `binary` opens the binary formats, with their packing and
links, and `arrays` reads an array by its named dimensions and units. Text has no format to speak
of, so `tables` finds the separator, the decimal mark and the header, and parses a column only when
it is asked for. `records`, which is the one to read first, gives a `Table` for a file of any format
and picks its coordinate. `timestamps` reads dates.

What could be read in two ways is refused or warned of, with the key that settles it. Which column
is which field is the business of `io.config`.
"""
