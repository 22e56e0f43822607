"""Closing a scheme at the ends of an axis, and the flux of each law through them.

It may import the rest of `integrate` and the packages below that.

`conditions` turns each kind of `grid.boundaries` into a `Closure`, once `well_posedness` has
counted its conditions. The scheme is then applied unchanged at every node inside the ends, so its
laws hold there. Where its stencil reaches past an end it reads ghost nodes. The conditions give a
Taylor polynomial T about the end, and the rest r = u - T is reflected (`continuation`):

    prescribed                      r at the j-th ghost      equation on the boundary
    u, and further even derivatives -r[j]                    replaced by the value
    u_x, and further odd ones       r[j]                     kept
    u and u_x                       r[j]                     replaced
    nothing                         2·r[0] - r[j]            kept

That is of order 2. For a higher order, a polynomial fitted next to the end corrects the reflection.
No correction is stable with every stencil, so `selection` tries each on a `short_grid`. It takes
the first whose eigenvalues show no growth, or else none that would multiply a mode by ten within
the run. A resumed run keeps the closure that it began with.

An equation is kept on the boundary only if the ghosts determine the derivatives that it holds. In a
system, a value replaces an equation that fails this test: for u_t = v, v_t = u_xx with u
prescribed, the first gives v. With a scheme of order 2, a free field can be of first order at the
last node. A scheme of even width has its equations between the nodes, and one too many of them.
The one next to the end where the shortest waves leave is dropped (`alignment`).

A condition that holds the fields (`relations`) and the equation on an `axis` are no ghosts but
rows: they take the place of the scheme's equation at one node, as `scheme.amendments` explains.

`ghost_tables` lays the ghosts out for the compiled loop, with the values inside a step from
`stage_values`. `account` says which nodes count in an invariant, and `flux` evaluates what passes
the ends in twice the precision of a double. On several axes, `box_walls` repeats the closure of a
one-dimensional `section` on every line.
"""
