"""The kinds of figure, built on `data` and `drawing`.

Each row of `kinds.KINDS` turns a `Scene`, the results with what the user has chosen to see of them,
into panels. Read those two first. In `sweeps` each result is only a point, so there is no scene.
"""
