"""Stepping an `Experiment` in time. It may import `solvers`, `codegen` and all below them.

    simulation   turns steps into the rows of a result, by `monitors` and `history`, and gives the
                 `summary`. Read it first
    integrator   takes the steps, reports them as a `record`, and keeps the `balance` of each law
    steps/       decides where each step ends
    methods/     says how a step is taken: as the scheme is written, composed, or by stages
    memory/      holds the arrays, and calls the compiled loop
    boundaries/  closes the scheme at the ends of the grid

A `reference` is a finer run, and a `replay` the same run with every node traced. `wave_speeds`
gives the dispersion relation of a whole step.

The compiled loop takes up to 512 steps of one length in a call. No number depends on how the steps
are split among calls, and all that one step hands to the next is in a `snapshot`. So a resumed run
repeats an unbroken one to the last bit, and a trial step can be undone.

`local_residual` is evaluated as equations · characteristic, which the proof shows to be
Dm F + Dn G - S. With composition it belongs to the last substep. It is a difference quotient of
rounding errors, so it grows as the steps shrink, while the invariants' errors do not: the solution,
the invariants and their balances are all accumulated with compensation.
"""
