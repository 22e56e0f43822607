"""Proving or refuting what a scheme claims: consistency, order, and each law.

A proof and a refutation each need evidence of their own, and a claim with neither is "not proved".

A law's identity is proved by the rules of the operators, or on the lattice, in `identity`. The
rules are sound but not complete, so where they fail, `counterexample` looks for values that break
the identity. `proved_laws` and `collocation` give a run the laws that are proved.

Every claim about a limit rests on `step_series`, which expands a formula in dx and dt and carries
the remainder. `accuracy` compares the equations with the PDE's, and `law_limits` each density and
source. What is left over is reduced by the PDE and given to `zero_test`, which proves it 0 by
identities, or not 0 by a value in ball arithmetic. `display.check` words the verdicts.

Read `identity` and `accuracy` first. It imports the top level of `scheme` and the packages below.
"""
