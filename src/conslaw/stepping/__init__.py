"""An experiment's state in time, advanced by its compiled scheme."""
