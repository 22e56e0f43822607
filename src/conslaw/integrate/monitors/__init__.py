"""What is measured during a run. Each monitor declares the datasets that it fills."""
