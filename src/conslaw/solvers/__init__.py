"""Solving the equations of each step, in generated code, and the time loop around that.

It may import `codegen` and all below that. Read `program` first, which links the parts for a
scheme's kernels, and then `time_loop`. Each step takes one of two iterations:

                 A scheme's own formulas (`newton`)       Stages (`stage_iteration`)
    Unknowns     the increment                            the Legendre coefficients of dt·u_t
    First guess  from up to six past increments           from the last path and past increments
    Jacobian     exact, factored once a step, and again   frozen in the middle of a step, and kept
                 if convergence is slow                   until new factors would cost less
    If slow                                               fresh factors, and `anderson`
    If it fails  again from 0, pivoting and factoring     again from 0, accelerated throughout
                 in every iteration
    Stops at     2⁻⁵⁹ of the largest value of any field   2⁻⁶², reckoned from the rate of
                                                          convergence once rounding hides it

HBVM(k, s) has the unknowns on the right and the iteration on the left. The order of extrapolation
is whichever has lately done best. A small field is also judged by its own size, to within a factor
of 256, and an iteration ends early if its corrections are rounding noise. `solver.tolerance`
loosens the test, at the cost of exact conservation.

With the Jacobian frozen, the stages fall apart in an `eigenbasis`, and a stage solver takes each
system: `banded` for a local scheme in one dimension, and `fourier` for all others. Each defines
three functions, which are all that the iteration knows of it:

    linearize(work)                      takes the matrices M of the rates and K of the values
    factor_stages(work, first)           factors each M/dt + λK, by `SOLVERS[first]` or a later one
    correct_stages(work, solver, sizes)  corrects the increment for the residual, and writes each
                                         field's largest correction and largest increment

`fourier` averages the coefficients, so where they vary strongly it is only a preconditioner, and
`anderson` is the Krylov method around it.
"""
