"""Reading results for tables and figures. Nothing here imports matplotlib.

`collection` finds results and reads their summaries. `settings` flattens each config, so that
results can be sorted, grouped and named by the keys in which they differ. A `Series` is one result
as seen in some ranges, or on a line or a plane; read it first.

Arrays are read a block at a time, so a result may be larger than memory. `thinning` keeps the
lowest and highest point of each stretch of a line, and in each cell of a picture the value that
is furthest from the median.
"""
