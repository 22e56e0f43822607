"""The methods in time, and what each keeps from one step to the next."""
