"""How a scheme errs: its truncation error, its Fourier symbols and its stability."""
