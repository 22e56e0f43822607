"""A Fourier method with Cox and Matthews' exponential RK4, which shares nothing with conslaw."""

import numpy as np


class Fourier:
    """Spectral calculus on the nodes `x` of a periodic grid."""

    def __init__(self, x):
        self.x = x
        self.k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])

    def times(self, symbol, f):
        return np.fft.ifft(symbol * np.fft.fft(f))

    def D(self, f, order=1):
        return self.times((1j * self.k) ** order, f)

    def evolve(self, fields, linear, rest, end, steps):
        """Solve f_t = linear·f + rest(t, *fields), where `linear` holds each field's symbol."""
        dt = end / steps
        z = dt * np.array([np.broadcast_to(symbol, self.k.shape) for symbol in linear], complex)
        # The means over a circle avoid the cancellation in these quotients near z = 0.
        c = z[..., None] + np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
        half = dt * np.mean((np.exp(c / 2) - 1) / c, axis=-1)
        first = dt * np.mean((-4 - c + np.exp(c) * (4 - 3 * c + c**2)) / c**3, axis=-1)
        middle = dt * np.mean((2 + c + np.exp(c) * (c - 2)) / c**3, axis=-1)
        last = dt * np.mean((-4 - 3 * c - c**2 + np.exp(c) * (4 - c)) / c**3, axis=-1)

        def slope(t, modes):
            return np.fft.fft(rest(t, *np.fft.ifft(modes)))

        modes, halfway = np.fft.fft(fields), np.exp(z / 2)
        for t in dt * np.arange(steps):
            n0 = slope(t, modes)
            a = halfway * modes + half * n0
            na = slope(t + dt / 2, a)
            nb = slope(t + dt / 2, halfway * modes + half * na)
            nc = slope(t + dt, halfway * a + half * (2 * nb - n0))
            modes = halfway**2 * modes + first * n0 + 2 * middle * (na + nb) + last * nc
        return np.fft.ifft(modes)
