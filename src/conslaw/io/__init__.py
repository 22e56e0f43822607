"""Files in and out. It may import `integrate` and all below it.

`config` turns what a user writes into an `Experiment`. `data` reads the files of numbers that a
config names. `results` stores a run, so that it survives a crash and can be read and resumed.
"""
