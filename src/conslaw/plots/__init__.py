"""Tables and figures of results: `report`, `plot` and `dispersion`.

It may import any package but `studies` and the commands. Matplotlib is imported only where a
figure is drawn.

- `data` finds results, and reads lines, pictures and numbers from them.
- `reports` makes tables of those numbers.
- `drawing` has what any figure needs: the style, curves, colours and the page.
- `panels` has the kinds of figure.

Read `plotting` first. It checks the options, makes a `Scene` of the results, asks each kind for its
panels, and sets them on a page.
"""
