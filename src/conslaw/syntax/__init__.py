"""Formulas and documents as people type them: the parser, the tree, its value and its printing."""
