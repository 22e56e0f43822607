"""What is measured during a run. Each monitor declares the datasets that it fills.

A `Monitor` works in Python, on the record of some steps and on the frames among them. Read
`monitor` first. A `Watch` fills no dataset, and only looks for a reason to warn.

Probes and the user's own monitors are needed at every step, so the time loop itself calls an
observer, whose rows `measurements` sorts. `observer` is compiled, since a step on one axis takes
microseconds. `array_observer` calls NumPy: it serves a state in a box, and any formula that has no
compiled form.
"""
