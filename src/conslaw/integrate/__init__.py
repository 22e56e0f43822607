"""Stepping an `Experiment` in time. It may import `solvers`, `codegen` and all below them.

    Simulation    turns steps into the rows of a result, by `monitors` and `history`
    Integrator    takes the steps, and keeps the `Balance` of each law
    Clock         alone knows t and dt; `step_control` chooses them for a tolerance
    Schedule      says where steps must end, and `Transitions` what happens there
    Workspace     the memory of the compiled loop: a `layout`, one of the `methods`, the
                  `boundaries`, and the `known_functions`

The compiled loop takes up to 512 steps of one length in a call. No number depends on how the steps
are split among calls, and all that one step hands to the next is in a `snapshot`. So a resumed run
repeats an unbroken one to the last bit, and a trial step can be undone.

A function of the constants or of x is evaluated once. A function of t is compiled if it is made of
arithmetic, comparisons and the elementary functions. Any other, such as `erf` or a record, is
evaluated by NumPy in each step, which adds tens of microseconds or more.

The argument of every logarithm, root and divisor is checked at the end of each step, and one that
has left its domain stops the run. A divisor may not change sign. An argument may touch 0 as |ψ|²
does: a logarithm, and the derivative of a power, then take 4e-121 for it.

`local_residual` is evaluated as equations · characteristic, which the proof shows to be
Dm F + Dn G - S. With composition it belongs to the last substep. It is a difference quotient of
rounding errors, so it grows as the steps shrink, while the invariants' errors do not: the solution,
the invariants and their balances are all accumulated with compensation.
"""
