"""A scheme for people and for other programs: as text, LaTeX, JSON and SymPy."""
