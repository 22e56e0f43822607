"""Closing a scheme at the ends of an axis, and the flux of each law through them.

It may import the rest of `integrate` and the packages below that. Read `continuation`, `closure`
and `selection` first.

The scheme is applied unchanged at every node inside the ends, so its laws hold there. Where its
stencil reaches past an end it reads ghost nodes. The conditions give a Taylor polynomial T about
the end, and the rest r = u - T is reflected:

    prescribed                      r at the j-th ghost      equation on the boundary
    u, and further even derivatives -r[j]                    replaced by the value
    u_x, and further odd ones       r[j]                     kept
    u and u_x                       r[j]                     replaced
    nothing                         2·r[0] - r[j]            kept

That is of order 2. For a higher order, a polynomial fitted next to the end corrects the reflection.
No correction is stable with every stencil, so each is tried on a short grid. The first is taken
whose eigenvalues show no growth, or else none that would multiply a mode by ten within the run.
A resumed run keeps the closure that it began with.

An equation is kept on the boundary only if the ghosts determine the derivatives that it holds. In a
system, a value replaces an equation that fails this test: for u_t = v, v_t = u_xx with u
prescribed, the first gives v. With a scheme of order 2, a free field can be of first order at the
last node. A scheme of even width has its equations between the nodes, and one too many of them.
The one next to the end where the shortest waves leave is dropped.

In the order in which a run uses them:

    alignment       the node to which each of the scheme's equations belongs
    conditions      the user's conditions, rewritten in the fields that are stepped
    well_posedness  how many conditions an end takes, and on what
    continuation    the weights that give a ghost from the nodes inside
    rows            equations that replace the scheme's: Robin's condition, or the limit on an axis
    closure         one end's ghosts and rows
    reflection      the closure of order 2 for a `grid.boundaries.Boundary`
    stability       the eigenvalue test of a pair of closures
    selection       the most accurate pair that passes it
    stage_values    the values of the ghosts inside a step
    ghost_tables    the ghosts of an interval, laid out for the compiled loop
    flux            each invariant's quadrature, and its flux through the ends
    section         on several axes, the problem in one dimension across a pair of walls
    box_walls       its closure, repeated on every line of the box
"""
