"""The fast Fourier transform of the planes of a box, in generated code.

A library's FFT would have to be called back through Python, a dozen times in each step, and would
hold the other threads up. This one transforms eight lines of the grid at once, one in each lane of
a vector, which makes it several times as fast as SciPy's.

`lines` has the complex transform of any length, and `sweeps` takes it along each axis. A plane's
*spectrum* is two planes, its real and imaginary parts. They hold Σ f·exp(-ik·x) for kx ≥ 0, in the
order of `numpy.fft.rfftn`, with each line padded to whole vectors.
"""
