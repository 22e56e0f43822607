"""Formulas and documents as people type them. It imports only the top-level helper modules.

Read `tree` first. `parser` turns text into a tree, whose nodes compare by identity, so that a
subtree with several parents is worked on once. A tree knows nothing of fields or schemes: a name
is only a name. `functions` is the one table of what a formula may call, here and in all of conslaw.

- Values: `evaluation` on arrays, falling back on `wide_numbers` where a part overflows, and
  `intervals` for bounds. `derivatives` gives the derivative as another tree.
- Other sources of formulas: `tracing` for a Python function, and `sympy_formulas`, both ways.
- Output: `printing` as text, Python and LaTeX, with `latex_characters` and `typesetting`.
- Files: `text_files` decodes them, and `documents` reads YAML and checks what an entry holds.
"""
