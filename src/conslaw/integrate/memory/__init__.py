"""The memory of a run, laid out for the compiled code. Read `workspace` first.

`codegen.interface` declares the structs that Python and the compiled code share, and each module
here fills some of them. None of it knows the time but for what a call tells it.

    workspace         the state, the records of the steps, and the calls that step it
    arrangement       what is fixed for the run: kernels, `layout` and boundary closures
    known_functions   the values of coefficients, and of other functions of x and t
    observation       the probes' and monitors' rows, at the end of each step and inside it
    totals            the projection of `scheme.global`
    substeps          past increments, for a scheme that is solved as it is written
    stages            the last path and the factors, for a Runge-Kutta method. Its `StageSolver`
                      is `band_solver` for a state in lanes, and `fourier_solver` for one in a
                      box, with the `passes` over that box and their `transforms`

A function of the constants or of x is evaluated once. A function of t is compiled if it is made of
arithmetic, comparisons and the elementary functions. Any other, such as `erf` or a record, is
evaluated by NumPy in each step, which adds tens of microseconds or more.

The argument of every logarithm, root and divisor is checked at the end of each step, and one that
has left its domain stops the run. A divisor may not change sign. An argument may touch 0 as |ψ|²
does: a logarithm, and the derivative of a power, then take 4e-121 for it.
"""
