"""What is wrong or suspect about a problem before it runs.

It may import `grid`, the rest of `problem`, and the packages below them. These checks name causes
that the error estimate cannot see or cannot name. Each module can be read alone:

    validity        refusals: data outside a function's domain, or a grid that an operator rules out
    plausibility    warnings: a jump at the ends, or detail between the nodes
    stability       an ill-posed equation, or a scheme that is unstable about the data
    layers          a scheme that is unstable where a coefficient jumps
    singularity     a grid on which a step has no unique solution
    exact_solution  whether formulas solve the PDE, and fit the boundaries
"""
