"""Tables and figures of results: `report`, `plot` and `dispersion`.

It may import any package but the commands. Matplotlib is imported only where a figure is drawn.

`collection` finds results and reads their summaries, and `settings` flattens each config so that
results can be sorted, grouped and named by the keys in which they differ. From there:

- `reporting` makes a table's cells and `markup` writes them. A user's text stays text in every
  format: LaTeX gets commands or code points for characters beyond ASCII, and CSV an apostrophe
  before whatever a spreadsheet would take for a formula.
- `plotting` makes a `Scene` of `Series`, each a result as seen in some ranges, or on a line or a
  plane. A row of `kinds.KINDS` turns the scene into panels, which are functions that fill one
  pair of axes, and `page` sets them out. `sweep_panels` makes panels with a point for each result.

Arrays are read a block at a time, so a result may be larger than memory. `thinning` keeps the
lowest and highest point of each stretch of a line, and in each cell of a picture the value that
is furthest from the median. A kink's jump over the period is taken out before its spectrum.
"""
