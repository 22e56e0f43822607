"""The loops over the grid that evaluate a scheme, its invariants and its monitors."""
