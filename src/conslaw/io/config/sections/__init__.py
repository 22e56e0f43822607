"""A module for each section of a config. Read `problem` first, which joins those about the data.

Each reader takes its section's `Entry` and what it depends on. With its value it returns the
*settings*: plain data that give the same value again, with no other file and no Python object.
`ends`, `events` and `operators` are imported only for a config that has such keys.
"""
