"""How a given function varies in time: its jumps and kinks, and its narrow pulses.

A step samples a function at a few instants, and could miss any of these. The formula shows them,
through the interval arithmetic of `syntax.intervals`.

Both searches count time in steps from the start, and subdivide dyadic intervals. So what they find
does not depend on the end of the run, which a resumed run may move.
"""
