"""The search for every compact scheme on a stencil, by the method of Frasca-Caccia and Hydon.

A term with p derivatives in x and q in t becomes 1/(dx^p dt^q) times a combination of all products
of the same fields on the stencil. It must equal the term at the centre up to O(dx^N + dt²), for any
ratio dt/dx. A·Q is a divergence when the coefficients of all shifts of each product sum to zero,
and summing along the shifts then gives F and G. If Q is constant, the terms without a time
derivative must also be a difference in space. A family that lies inside another is dropped.

`ladder` orders the ansätze from the cheapest. At second order, if some Q is nonlinear, the later
ones let A have dmax²·u_xxx or dmax²·u_xxt where the PDE lacks that term; EC10's parameter is of
this kind. `short_search` counts its budget in terms and not by the clock, so that its answer is the
same on every machine. The full search for two laws of NLS does not end within a minute.

The catalogue's schemes of higher order come from the ansatz `narrow`. `central` finds that plain
central differences keep BBM's energy too, since a finite stencil inverts the operator on u_t modulo
the first difference; but that characteristic runs to thousands of terms at order 8.

Read `stencils` first. `ansatz` builds and solves each ansatz, with the conditions for accuracy from
`taylor`. `selection` ranks the families that are found, and `family_file` writes each as a scheme.

It may import `scheme`, `pde`, `algebra`, `syntax` and the rest of `derive`.
"""
