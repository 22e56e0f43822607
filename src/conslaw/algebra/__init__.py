"""Exact algebra, in which everything is proved. It imports `syntax`, and knows no PDE or scheme.

A `Polynomial` has rational coefficients, named symbols such as dx, and `variables` of any one kind.
A function such as sin(u) is one more variable (`elementary`). Equal functions can then have
different terms, so `identities` rewrites polynomials before they are compared. It uses only true
identities and not all of them: what it finds to be 0 is 0, and the converse can fail. `rings` does
the linear algebra and the factoring, with FLINT.

There are three calculi, each with its own variables:

- `continuous`: derivatives. PDEs, their laws, and the limits of schemes.
- `discrete`: means, rates and operators that are never written out. Schemes are constructed and
  proved here, for any order and any number of axes at once.
- `lattice`: values at the nodes of a line, with everything multiplied out. The search works here.

`stencils` says what a difference, an average or a shift is, with `weights` for those of any order,
and `space_operators` what a derivative or a Fourier multiplier is. `series` leads from a scheme
back to derivatives. Read `polynomial` and `variables` first.
"""
