"""The keys of `travelling_wave` and `ground_state`, whose profiles `problem.waves` computes.

It may import the rest of `io.config` and the packages below it. Read `computed` first: it turns
either profile into an exact solution. Only `common` may be imported without loading SciPy.
"""
