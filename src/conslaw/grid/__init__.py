"""The grid: its axes, their boundaries, and calculus on arrays of values at the nodes.

It may import `algebra` and all below that. Read `axes` first, and then `boundaries`. Arrays are
indexed [z, y, x]. Nothing here knows a scheme: `Grid.differentiate`, `calculus` and `splines` serve
data and measurements, with more accuracy than any scheme.
"""
