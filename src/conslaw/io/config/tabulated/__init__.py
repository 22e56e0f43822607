"""Data that are given as values, in a file or an array. A config of formulas imports none of this.

`fields` reads initial data, which are kept only at the nodes, and `columns` decides which column
of a table is which field. `functions` reads a coefficient or a boundary value, which is kept as a
spline. `nodes` compares the places of either with the grid. `io.data` opens the files.
"""
