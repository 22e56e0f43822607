"""From a PDE and the laws to keep to proved schemes, by construction or by search.

`driver` runs a short `search` where that applies, and otherwise `construction`. Both come down to
polynomial equations in unknown weights, which `solver` solves exactly: it row-reduces, substitutes
what is linear, branches on factors, and gives a small system that does not factor a Gröbner basis.
`proving` writes each scheme as a file, reads it back and proves it, so that no proof trusts a
derivation. `choice` picks the scheme for a run, and caches it. Read `driver` first.

It may import `scheme`, `pde`, `algebra` and `syntax`.
"""
