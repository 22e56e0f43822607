"""The account of a method that a paper needs: all that made a result, in LaTeX.

A scheme's own part is set by `scheme.display`. This package adds what only a run decides: the
constants, the grid, the method in time, events and the closure of the boundaries. It resolves the
result's stored config and takes each of these from the code that the run used, so that nothing is
described twice. It may import any package but `studies` and `plots`.
"""
