"""Formulas and documents as people type them. It imports only the top-level helper modules.

`parser` turns text into a `tree`, whose nodes compare by identity, so that a subtree with several
parents is worked on once. A tree knows nothing of fields or schemes: a name is only a name.

- Values: `evaluation` on arrays, falling back on `wide_numbers` where a part overflows, and
  `intervals` for bounds. `derivatives` gives the derivative as another tree.
- `functions` is the one table of what a formula may call, for this package and all above it.
- Writing: `printing` as text, Python and LaTeX; `sympy_writing`, and back by `sympy_reading`.
- Documents: `documents` reads YAML and remembers lines, and `shapes` checks what an entry holds.
"""
