"""Questions about one PDE or scheme: its laws, its order, and how it is written."""
