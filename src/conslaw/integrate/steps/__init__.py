"""Where each step begins and ends. Read `clock` first.

    clock             alone knows t and dt, and takes steps of a fixed length
    step_control      is the clock that chooses them for a tolerance
    schedule          says where a step must end: at events, and at the `forcing_stops` that
                      jumps and narrow pulses need
    transitions       applies the events and carries the solution across the jumps
    paths             looks inside a step, and shortens the one in which a monitor stops the run
    stability_limit   refuses a step that is too long for an explicit method
    diagnosis         explains a step that cannot be taken

Several of them take trial steps, which `Workspace.restore` then undoes.
"""
