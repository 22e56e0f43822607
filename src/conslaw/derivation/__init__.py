"""The search for schemes that keep chosen conservation laws."""
