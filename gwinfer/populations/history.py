"""Star formation and metallicity through cosmic time, and the mergers that follow with a delay."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, erfc, expit

from gwinfer._types import FloatArray
from gwinfer.cosmology import Cosmology
from gwinfer.errors import InputError

MAX_REDSHIFT = 20.0


@dataclass(frozen=True)
class StarFormation:
    """The cosmic mean history. Rates are in solar masses per year and comoving Mpc^3."""

    peak: float
    peak_redshift: float
    alpha: float
    beta: float
    metal_norm: float
    cosmology: Cosmology

    def __post_init__(self) -> None:
        if not (self.peak > 0 and self.metal_norm > 0 and 0 < self.beta < self.alpha):
            raise InputError(
                "sfr_peak and metal_norm must be positive, and 0 < sfr_beta < sfr_alpha."
            )

    def rate(self, z: ArrayLike) -> FloatArray:
        r"""The fit of Vangioni et al. (2015), with :math:`x = z - z_\mathrm{peak}`.

        .. math:: \psi = \psi_\mathrm{peak} \alpha e^{\beta x}
            / (\alpha - \beta + \beta e^{\alpha x})
        """
        x, a, b = np.asarray(z) - self.peak_redshift, self.alpha, self.beta
        turn = expit(a * x + math.log(b / (a - b)))  # this form cannot overflow at high z
        return np.asarray(self.peak * a / b * np.exp((b - a) * x) * turn)

    def metallicity(self, z: ArrayLike) -> FloatArray:
        r"""The mean mass fraction of metals.

        .. math:: \bar Z = \psi_\mathrm{norm}^{-1} \int_z^{20} dz' \, \psi H_0 / [(1 + z') H]
        """
        return np.asarray(np.interp(np.asarray(z), *self._metals))

    @cached_property
    def _metals(self) -> tuple[FloatArray, FloatArray]:
        z = np.geomspace(1, 1 + MAX_REDSHIFT, 1500) - 1
        middle, hubble = (z[1:] + z[:-1]) / 2, self.cosmology.hubble
        made = np.diff(z) * self.rate(middle) * hubble(0) / ((1 + middle) * hubble(middle))
        return z, np.append(np.cumsum(made[::-1])[::-1], 0) / self.metal_norm


@dataclass(frozen=True)
class MergerHistory:
    r"""Mergers that follow the `stars` with delays :math:`p(t) \propto t^\kappa` from `delay` (s).

    Only stars with a metallicity under `max_metallicity` count. It scatters by `scatter` dex.
    With `renormalise`, p(t) is normalised anew up to the age of the Universe at each redshift.
    """

    stars: StarFormation
    delay: float
    delay_slope: float
    max_metallicity: float
    scatter: float
    renormalise: bool

    def __post_init__(self) -> None:
        if not 0 < self.delay < self.stars.cosmology.age(0):
            raise InputError("the least delays must lie between 0 and the age of the Universe.")
        if not (0 < self.max_metallicity <= 1 and self.scatter > 0):
            raise InputError("max_metallicity must lie in (0, 1], and its scatter be positive.")

    def eligible(self, metallicity: ArrayLike) -> FloatArray:
        r"""The share of stars under the threshold, where the mean is `metallicity`.

        .. math:: f = \mathrm{erfc}[\log_{10}(\bar Z / Z_\mathrm{max}) / \sqrt2 \sigma]
            / \mathrm{erfc}[\log_{10} \bar Z / \sqrt2 \sigma]
        """
        width = math.sqrt(2) * self.scatter
        x = np.log10(np.clip(metallicity, 1e-30, 1)) / width
        return np.asarray(erfc(x - math.log10(self.max_metallicity) / width) / erfc(x))

    def delay_share(self, z: ArrayLike, time: ArrayLike) -> FloatArray:
        """The integral of p(t) up to `time` (s), for mergers at redshift `z`."""
        age = self.stars.cosmology.age(z)
        longest = age if self.renormalise else self.stars.cosmology.age(0)

        def integral(t: ArrayLike) -> FloatArray:
            return np.asarray(boxcox(np.maximum(t, self.delay) / self.delay, self.delay_slope + 1))

        return integral(np.minimum(time, age)) / np.maximum(integral(longest), 1e-300)

    def delayed_rate(self, z: ArrayLike, enrichment: float = 1.0) -> FloatArray:
        r""":math:`\int dt \, p(t) f \psi`, for stars of `enrichment` times the mean metallicity."""
        z = np.asarray(z, dtype=float)[..., None]
        cosmology = self.stars.cosmology
        age = cosmology.age(z)
        # Steps in ln t that shrink towards the longest delays, where the history changes fastest.
        reach = np.log(np.maximum(age / self.delay, 1))
        edges = age * np.exp(-reach * np.linspace(1, 0, 49) ** 2)
        born = age - np.sqrt(edges[..., 1:] * edges[..., :-1])
        formed = cosmology.redshift_at_age(np.maximum(born, 1e-6 * age))
        source = self.stars.rate(formed) * self.eligible(
            enrichment * self.stars.metallicity(formed)
        )
        return np.asarray((source * np.diff(self.delay_share(z, edges))).sum(axis=-1))

    def evolution(self, z: ArrayLike) -> FloatArray:
        """The comoving merger rate over its value today. It is 0 beyond z = 20."""
        return np.asarray(np.interp(np.log1p(z), *self._evolution, right=0))

    @cached_property
    def _evolution(self) -> tuple[FloatArray, FloatArray]:
        log_z = np.linspace(0, math.log1p(MAX_REDSHIFT), 150)
        rate = self.delayed_rate(np.expm1(log_z))
        if not rate[0] > 0:
            raise InputError("no stars are left to merge today. Raise max_metallicity.")
        return log_z, rate / rate[0]
