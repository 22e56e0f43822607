"""A finite difference scheme: its file, the catalogue, and the proofs of its laws and order."""
