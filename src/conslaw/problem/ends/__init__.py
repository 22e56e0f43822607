"""What an equation and its data decide about the ends of an axis, whatever the scheme.

It may import `grid`, the rest of `problem`, and the packages below them.
"""
