"""Tables of results. `report` makes the cells, and `markup` writes them in each format.

A user's text stays text in all of them: LaTeX gets commands or code points for characters beyond
ASCII, and CSV an apostrophe before whatever a spreadsheet would take for a formula. Of `plots`,
this package imports only `data` and `files`.
"""
