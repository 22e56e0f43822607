"""A PDE: how it is read and reduced to first order, its conservation laws, and its dispersion."""
