"""What is wrong or suspect about a problem before it runs.

These checks name causes that the error estimate cannot see or cannot name: data outside a
function's domain, an ill-posed equation, a jump at the ends, detail between the nodes. An exact
solution is put into the PDE by difference quotients, and must fit the boundaries to a thousandth of
its height. A coefficient that jumps between the periodic ends is passed over if the terms that hold
it are negligible there.
"""
