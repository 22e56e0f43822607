"""What an equation and its data decide about the ends of an axis, whatever the scheme.

It may import `grid`, the rest of `problem`, and the packages below them. Each module completes one
kind of `grid.boundaries`, and can be read alone:

    mirrors  which fields a mirror reflects with the other sign
    radial   how they behave on the axis of a radial problem
    exact    all the fields beyond an end, from an exact solution that gives some
    sponges  the background and the strength of an absorbing layer, and its terms

Symmetries and limits are found by evaluating the equation at seeded random values.
"""
