"""Proving or refuting what a scheme claims: consistency, order, and each law."""
