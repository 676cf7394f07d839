"""Likelihoods of a background that makes an orbit drift and diffuse."""

from typing import ClassVar

import numpy as np
from scipy.special import chdtr, chdtrc

from gwinfer.constants import YEAR
from gwinfer.data.records import FittedElements, Residuals
from gwinfer.errors import InputError, located, warn
from gwinfer.likelihoods.base import Origin
from gwinfer.likelihoods.gaussian import Gaussian
from gwinfer.likelihoods.terms import TermLikelihood
from gwinfer.orbits import coherent
from gwinfer.orbits.epochs import Epochs, Unknowns
from gwinfer.orbits.probes import Probe
from gwinfer.spectra import SpectrumLike


class _ResidualLikelihood(TermLikelihood):
    probe: ClassVar[Probe]

    def __init__(
        self, data: Residuals, spectrum: SpectrumLike, modes: int = coherent.MODES
    ) -> None:
        if data.probe != self.probe:
            raise InputError(
                f"{data.name} holds {data.probe} residuals, not {self.probe} residuals. "
                f"Use the {data.probe} likelihood."
            )
        basis = data.noise_basis * np.sqrt(data.noise_variance)
        noise = coherent.Noise(data.sigma, basis, data.design)
        with located(data.name):
            response, fit = coherent.compress(
                data.probe, data.orbit, data.track, data.residual, noise, modes
            )
        # What no background could explain: the residuals outside the signal's own directions.
        _check_fit(data.name, fit.chi_squared - float(fit.data @ fit.data), fit.dof - fit.data.size)
        figures = {
            "observations": data.time.size,
            "years": float(np.ptp(data.time)) / YEAR,
            "chi_squared": fit.chi_squared,
            "dof": fit.dof,
        }
        kind = f"{self.probe}-residuals"
        origin = Origin(data.name, kind, "coherent", data.source, figures, data.notes)
        terms = [Gaussian(response, fit.data[None])]
        super().__init__(spectrum, [origin], terms, fit.noise_log_likelihood)


class TimingLikelihood(_ResidualLikelihood):
    r"""Timing residuals of a binary pulsar, by the coherent method.

    .. math:: y \sim N(0, \; \sigma^2 + U \phi U^T + K), \qquad
        K(t, s) = g(t)^T [1 + A (t - s)] \, C(s) \, g(s) \quad \text{for } t \ge s

    :math:`U` and :math:`\phi` are the noise basis and its variances, :math:`g` is the gradient of
    the Roemer delay, and :math:`C` the covariance of the orbit's walk. The design matrix, an
    offset, every element and its rate, and a period derivative are marginalised with flat priors.
    The walk is expanded in `modes` sines and cosines.
    """

    probe = "timing"


class RangingLikelihood(_ResidualLikelihood):
    """Laser-ranging residuals: as `TimingLikelihood`, with g the gradient of the range."""

    probe = "ranging"


class ElementsLikelihood(TermLikelihood):
    r"""Orbital elements fitted at several epochs, with drift and diffusion.

    .. math:: \hat X - X_0 \sim N(\delta\bar X, \; M + C)

    :math:`M` is the measurements' covariance. By default :math:`C` joins all epochs, and the
    `unknowns` are marginalised with flat priors: "orbit-and-rates" (the initial orbit and a
    constant rate of each element), "orbit" or "none". With `independent`, it is the likelihood of
    Jenkins (2022): no unknowns, and no correlation between epochs. Its intervals are too narrow.
    """

    def __init__(
        self,
        data: FittedElements,
        spectrum: SpectrumLike,
        *,
        independent: bool = False,
        unknowns: Unknowns | None = None,
    ) -> None:
        epochs = Epochs(data.orbit, data.choice, data.time, data.error_matrices)
        with located(data.name):
            if not independent:
                unknowns = unknowns or "orbit-and-rates"
                response, whitened, null = epochs.joint(data.residual, unknowns)
            elif unknowns in (None, "none"):
                response, whitened, null = epochs.independent(data.residual)
                warn(
                    "the epochs of one random walk are treated as independent, so the intervals "
                    "are too narrow. Use the joint likelihood for a limit to publish."
                )
            else:
                raise InputError('independent epochs have no unknowns. Leave out "unknowns".')
        figures = {
            "observations": data.time.size,
            "years": float(np.ptp(data.time)) / YEAR,
            "chi_squared": float(np.sum(whitened**2)),
            "dof": whitened.size,
        }
        method = "published" if independent else "coherent"
        origin = Origin(data.name, "orbital-elements", method, data.source, figures, data.notes)
        super().__init__(spectrum, [origin], [Gaussian(response, whitened)], null)


def _check_fit(name: str, chi_squared: float, dof: int) -> None:
    if dof < 1:
        return
    chi_squared = max(chi_squared, 0)
    chance = min(chdtr(dof, chi_squared), chdtrc(dof, chi_squared))
    if chance < 1e-4 and abs(chi_squared / dof - 1) > 0.1:
        warn(
            f"{name} does not fit its noise model: chi-squared is {chi_squared:.0f} for {dof} "
            "degrees of freedom that no background reaches. Check the errors, the noise model "
            "and the orbit before quoting a limit."
        )
