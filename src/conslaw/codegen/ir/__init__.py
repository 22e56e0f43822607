"""A scheme's formulas as graphs of arithmetic, before any machine code. Read `graph` first.

`lowering` turns a formula into a `graph`, `stages` takes it through a step, and `system` gathers
what the kernels evaluate, with the Jacobian from `differentiation`. In one dimension a local scheme
arrives in shifts, and `schedule` orders it as a single loop. Any other keeps its operators in
the graph, until `passes` plans the loops and the transforms that apply them.
"""
