"""The calculus of a scheme's operators, in which schemes are constructed and laws are proved.

Read `operators` first: it has the variables, and the product and chain rules across a step.
`summation` adds summation by parts, and so decides whether a formula is the difference of a flux.
It imports `continuous` and the top level of `algebra`.
"""
