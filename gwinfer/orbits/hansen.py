r"""Fourier coefficients of functions on a Kepler orbit.

With :math:`dM = (1 - e \cos E) dE`, the coefficient of any function :math:`F` is a sum of Bessel
functions,

.. math:: \langle F e^{i n M} \rangle = \sum_k c_k J_{n+k}(n e), \qquad
    (1 - e \cos E) F = \sum_k c_k e^{i k E}.

Where the series ends, as it does for the tidal response, this keeps its relative precision at high
harmonics. A Fourier transform in time would leave rounding errors for a steep spectrum to magnify.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import jv

from gwinfer._types import ComplexArray, FloatArray
from gwinfer.orbits.kepler import check_eccentricity


def fourier_coefficients(
    function: Callable[[FloatArray], FloatArray], e: float, harmonic: ArrayLike, degree: int
) -> ComplexArray:
    r""":math:`\langle F e^{i n M} \rangle` for each harmonic :math:`n`, on the first axes.

    `function` maps eccentric anomalies to :math:`F`, with the anomaly on the first axis.
    :math:`(1 - e \cos E) F` must be a trigonometric polynomial of at most this `degree`.
    """
    size = 2 * degree + 1
    anomaly = 2 * np.pi * np.arange(size) / size
    samples = (function(anomaly).T * (1 - e * np.cos(anomaly))).T
    series = np.fft.fftshift(np.fft.fft(samples, axis=0), axes=0) / size
    # Rounding errors in terms that should vanish would meet the largest Bessel functions.
    series[np.abs(series) < 1e-15 * np.abs(series).max(axis=0)] = 0
    n = np.asarray(harmonic)[..., None]
    return np.tensordot(jv(n + np.arange(-degree, degree + 1), n * e), series, axes=1)


def hansen_coefficients(
    power: int, multiple: int, harmonic: ArrayLike, eccentricity: float
) -> tuple[ComplexArray, ComplexArray]:
    r"""The coefficients :math:`C^{lm}_n` (real) and :math:`S^{lm}_n` (imaginary) of Jenkins (2022).

    .. math:: \{C, S\}^{lm}_n = \left\langle e^{i n M}
        \{\cos, \sin\}(m \psi) \, (1 + e \cos\psi)^{-l} \right\rangle

    The average is over time, :math:`\psi` is the true anomaly, :math:`l` the `power`, :math:`m`
    the `multiple` and :math:`n` the `harmonic`, which may be an array. For :math:`m > l + 1`
    the error is 1e-15 of the largest coefficient, and otherwise it is relative.
    """
    check_eccentricity(eccentricity)
    e, gamma = eccentricity, math.sqrt(1 - eccentricity**2)

    def integrand(anomaly: FloatArray) -> FloatArray:
        psi = np.arctan2(gamma * np.sin(anomaly), np.cos(anomaly) - e)
        radial = ((1 - e * np.cos(anomaly)) / gamma**2) ** power
        return np.column_stack([radial * np.cos(multiple * psi), radial * np.sin(multiple * psi)])

    # Past its polynomial part the series in E falls as beta^k: follow it well below rounding.
    order = abs(power) + abs(multiple) + 1
    beta = max(e / (1 + gamma), 1e-3)
    degree = order + math.ceil((40 + 4 * order) / -math.log(beta))
    both = fourier_coefficients(integrand, e, harmonic, degree)
    return both[..., 0].real + 0j, 1j * both[..., 1].imag
