"""What is measured during a run. Each monitor declares the datasets that it fills.

A `Monitor` works in Python, on each frame or on the record of some steps. Probes and the user's
monitors are needed at every step, so the time loop itself calls an observer: the compiled one for
a state in lanes, and `array_observer` for one in a box.
"""
