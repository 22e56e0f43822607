"""Functions of x and t as a config gives them: for data, coefficients and boundary values.

Read `reader` first. It turns any form into a `Formula`: text as it stands, a Python function by
`callables`, and values by `io.config.tabulated`. `formulas` reads one for each field, or a named
wave, under the names that `names` allows. `packing` stores what has no formula.
"""
