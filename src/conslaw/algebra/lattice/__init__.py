"""The calculus of values on a lattice in one dimension, with every difference multiplied out."""
