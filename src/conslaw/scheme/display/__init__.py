"""A scheme for people and for programs: as text, LaTeX, JSON and SymPy.

It may import the rest of `scheme` and the packages below it.

Nothing is shown before it is proved. Formulas stand as the scheme's file has them. A flux or a
density that the file leaves out comes from the proof: in operators if that was by operators, and
otherwise as an expanded polynomial, which `notation` folds back into differences and averages.
`description` gathers these, `typeset` sets them for a paper, and `time_steps` adds the stages.
"""
