"""The energy spectrum of a non-spinning compact binary (Ajith et al. 2011)."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from gwinfer._types import FloatArray, Quantity
from gwinfer.constants import GM_SUN, SPEED_OF_LIGHT
from gwinfer.units import positive_array

SUN_SECONDS = GM_SUN / SPEED_OF_LIGHT**3

_TRANSITIONS = np.array(
    [
        [0.0660, 0.6437, -0.05822, -7.092],
        [0.185, 0.1469, -0.0249, 2.325],
        [0.0925, -0.4098, 1.829, -2.87],
        [0.3236, -0.1331, -0.2714, 4.922],
    ]
)


def transitions(eta: ArrayLike) -> FloatArray:
    r""":math:`\pi G M f / c^3` of the merger, the ringdown, its full width, and the cut-off."""
    return np.asarray(polyval(np.asarray(eta, dtype=float), _TRANSITIONS.T))


def energy_shape(x: FloatArray, eta: FloatArray, *, merger: bool) -> FloatArray:
    r""":math:`(dE / d\ln f) / (\eta M c^2)` at :math:`x = v^3 = \pi G M f / c^3`."""
    x1, x2, width, cut = transitions(eta)

    def inspiral(x: FloatArray) -> FloatArray:
        return np.asarray((1 - (323 / 224 - 451 / 168 * eta) * np.cbrt(x) ** 2) ** 2)

    def plunge(x: FloatArray) -> FloatArray:
        return np.asarray(x * (1 - 1.8897 * np.cbrt(x) + 1.6557 * np.cbrt(x) ** 2) ** 2)

    def ringdown(x: FloatArray) -> FloatArray:
        return np.asarray(x ** (7 / 3) / ((x - x2) ** 2 + width**2 / 4) ** 2)

    first = inspiral(x1) / plunge(x1)
    late = np.where(x < x2, first * plunge(x), first * plunge(x2) / ringdown(x2) * ringdown(x))
    shape = np.where(x < x1, inspiral(x), late * ((x < cut) & merger))
    return np.asarray(np.cbrt(x) ** 2 / 3 * shape)


def energy_spectrum(
    frequency: Quantity, m1: Quantity, m2: Quantity, *, merger: bool = True
) -> FloatArray:
    r""":math:`dE / d\ln f` in solar masses, at source frequencies in Hz, for masses in Msun.

    .. math:: \frac{dE}{d\ln f} = \frac{\eta M v^2}{3} \times \begin{cases}
        [1 - (\frac{323}{224} - \frac{451}{168} \eta) v^2]^2 & f < f_1 \\
        c_1 f (1 - 1.8897 v + 1.6557 v^2)^2 & f < f_2 \\
        c_2 f^{7/3} [(f - f_2)^2 + f_3^2 / 4]^{-2} & f < f_4 \end{cases}

    The constants make it continuous. Without the `merger` it ends at :math:`f_1`.
    """
    f = positive_array(frequency, "Hz", "frequency")
    first, second = positive_array(m1, "Msun", "m1"), positive_array(m2, "Msun", "m2")
    total = first + second
    eta = first * second / total**2
    return eta * total * energy_shape(np.pi * SUN_SECONDS * total * f, eta, merger=merger)
