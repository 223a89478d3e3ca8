"""The synthetic noise and the signals that the reproductions of the paper's figures share."""

import numpy as np
from astropy import units as u

from stdperio_astro import StandardizedPeriodogram, simulate

N_SAMPLES = 1024
CADENCE = 60 * u.s
TRAINING_SIZES = (5, 100)
N_SIMULATIONS = 10_000

#: The paper gives no coefficients. These put pairs of poles near 0.3, 3 and 7.8 mHz: strong low
#: frequencies, a bump where the Sun oscillates, and a valley around the injected sinusoids.
NOISE = simulate.AutoRegressive([0.84, 0.18, -0.67, 0.47, 0.17, -0.2], 1.2 * u.m / u.s, CADENCE)
TIMES = NOISE.times(N_SAMPLES)


def expected_periodogram() -> u.Quantity:
    """The mean periodogram of the noise on the Fourier grid, with a finite series' leakage."""
    spectrum = NOISE.noise_power(np.fft.rfftfreq(16 * N_SAMPLES) / CADENCE)
    lags = np.arange(N_SAMPLES)
    covariance = np.fft.irfft(spectrum.value)[lags] * (1 - lags / N_SAMPLES)
    return (2 * np.fft.rfft(covariance).real - covariance[0])[1:-1] * spectrum.unit


def noise_only(n_training: int, rng: np.random.Generator) -> StandardizedPeriodogram:
    """The periodogram of a new noise series, with new training series."""
    series = NOISE.draw(N_SAMPLES, n_training + 1, rng=rng)
    return StandardizedPeriodogram(TIMES, series[0], training=series[1:])


def sinusoids(
    t: u.Quantity, amplitude: u.Quantity, frequencies: u.Quantity, rng: np.random.Generator
) -> u.Quantity:
    """A sum of sinusoids of one amplitude, with random phases."""
    cycles = (t[:, None] * frequencies).to_value(u.one) + rng.random(len(frequencies))
    return amplitude * np.sin(2 * np.pi * cycles).sum(axis=1)


def peaks_for(test: str, n_sinusoids: int) -> int | None:
    """The ``n_peaks`` of a test: the true number of sinusoids, if it takes one."""
    return n_sinusoids if test in ("nth_peak", "robust_fisher", "chiu") else None
