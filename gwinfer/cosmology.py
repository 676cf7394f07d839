"""The Hubble constant, and every conversion between measures of a background's strength.

Omega always means the energy density per logarithmic frequency over the critical density of
Planck 2018.
"""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from gwinfer._types import FloatArray, Quantity
from gwinfer.constants import MEGAPARSEC
from gwinfer.units import positive, positive_array

H0_KM_S_MPC = 67.66
H0 = H0_KM_S_MPC * 1e3 / MEGAPARSEC  # 1 / s
LITTLE_H = H0_KM_S_MPC / 100


def omega_to_h2_omega(omega: ArrayLike) -> FloatArray:
    r"""Convert to :math:`h^2 \Omega`, with :math:`h = 0.6766`."""
    return cast(FloatArray, np.asarray(omega, dtype=float) * LITTLE_H**2)


def h2_omega_to_omega(h2_omega: ArrayLike) -> FloatArray:
    r"""Convert from :math:`h^2 \Omega`, with :math:`h = 0.6766`."""
    return cast(FloatArray, np.asarray(h2_omega, dtype=float) / LITTLE_H**2)


def omega_from_other_h0(omega: ArrayLike, h0: Quantity) -> FloatArray:
    r"""Convert an Omega that was defined with another Hubble constant `h0`, in km/s/Mpc.

    .. math:: \Omega = \Omega' (H_0' / H_0)^2
    """
    return cast(
        FloatArray,
        np.asarray(omega, dtype=float) * (positive(h0, "km/(s Mpc)", "h0") / H0_KM_S_MPC) ** 2,
    )


def strain_to_omega(frequency: Quantity, strain: ArrayLike) -> FloatArray:
    r"""Convert from characteristic strain, at frequencies in Hz.

    .. math:: \Omega = 2 \pi^2 f^2 h_c^2 / (3 H_0^2)
    """
    f = positive_array(frequency, "Hz", "frequency")
    return cast(FloatArray, 2 / 3 * (np.pi * f * np.asarray(strain, dtype=float) / H0) ** 2)


def omega_to_strain(frequency: Quantity, omega: ArrayLike) -> FloatArray:
    r"""Convert to characteristic strain, at frequencies in Hz.

    .. math:: h_c = \sqrt{3 \Omega / 2} \, H_0 / (\pi f)
    """
    omega = positive_array(omega, "", "omega", zero=True)
    return np.sqrt(omega / strain_to_omega(frequency, 1.0))
