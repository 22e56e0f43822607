"""From a config to a checked `Experiment`. Read `resolve` first.

It may import `io.data`, `problem` and all below them, and of `integrate` only the table of methods.

`keys` declares every key. `source` loads a config and overrides its values, all still as they were
typed. An `Entry` is one value with its place, so that each error names its line and key.

`resolve` then reads the `sections` once, in the order of what depends on what: the nodes, the PDE,
the times, the outputs, the data with their boundaries, and last the scheme, which is chosen to be
stable for those data. `functions` reads the formulas among them, and `tabulated` the files and
arrays. Each section returns with its value the plain *settings* that give it again. Together those
are the config that a result stores. It needs no other file and no Python object, so a sweep's
worker, a repeated run and a run on another grid all start from it, by `resolve_again`.

A config that leaves its grid to `accuracy` is read on a fine provisional one.
"""
