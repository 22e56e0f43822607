"""A scheme for people and for programs: as text, LaTeX, JSON and SymPy.

It may import the rest of `scheme` and the packages below it.

Nothing is shown before it is proved. Formulas stand as the scheme's file has them. A flux or a
density that the file leaves out comes from the proof: for a polynomial scheme multiplied out, so
that `notation` has to fold it back into differences and averages, and otherwise in operators.
`description` gathers these, and is the module to read first. `typeset` sets them for a paper,
`time_steps` adds the stages, and `export` writes them for programs. `show`, `check` and
`truncation` are what the commands print.
"""
