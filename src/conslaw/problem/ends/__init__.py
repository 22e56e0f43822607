"""What an equation and its data decide about the ends of an axis, whatever the scheme.

That is which fields a mirror reflects with the other sign (`mirrors`), how they behave on the axis
of a radial problem (`radial`), and the background and strength of an absorbing layer (`sponges`).
Symmetries and limits are found by evaluating the equation at seeded random values.

It may import `grid`, the rest of `problem`, and the packages below them.
"""
