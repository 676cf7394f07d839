"""Likelihoods of a background that makes an orbit drift and diffuse."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtr, chdtrc

from gwinfer._types import Background
from gwinfer.constants import YEAR
from gwinfer.data.experiments import Experiment, ExperimentLike, load_experiment
from gwinfer.data.records import FittedElements, Residuals
from gwinfer.errors import InputError, located, warn
from gwinfer.likelihoods.base import Origin, SpectrumLikelihood
from gwinfer.likelihoods.gaussian import Gaussian
from gwinfer.orbits import coherent
from gwinfer.orbits.epochs import Epochs, Unknowns
from gwinfer.orbits.methods import METHODS, check_method
from gwinfer.orbits.probes import Probe
from gwinfer.orbits.response import Response
from gwinfer.spectra import SpectrumLike


class _ResonanceLikelihood(SpectrumLikelihood):
    def __init__(
        self, spectrum: SpectrumLike, origin: Origin, terms: Sequence[Gaussian], null: float
    ) -> None:
        super().__init__(spectrum, [origin])
        self._terms, self._null = tuple(terms), null

    def log_ratio(self, values: Mapping[str, Any]) -> float:
        return sum(
            term.log_ratio(self.spectrum.evaluate(term.response.harmonics.nodes, values))
            for term in self._terms
        )

    def noise_log_likelihood(self) -> float:
        return self._null

    @property
    def responses(self) -> tuple[Response, ...]:
        return tuple(term.response for term in self._terms)


class _ResidualLikelihood(_ResonanceLikelihood):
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
        super().__init__(spectrum, origin, terms, fit.noise_log_likelihood)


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


class ElementsLikelihood(_ResonanceLikelihood):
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
        super().__init__(spectrum, origin, [Gaussian(response, whitened)], null)


class ForecastLikelihood(_ResonanceLikelihood):
    r"""The log-likelihood of a planned campaign, averaged over the data that it could give.

    .. math:: -2 \langle\ln L\rangle = \mathrm{tr}[N^{-1} N_0]
        + (\mu - \mu_0)^T N^{-1} (\mu - \mu_0) + \ln\det N

    :math:`N = 1 + K` and :math:`\mu` are those of the spectrum, and :math:`N_0` and :math:`\mu_0`
    those of the true `signal`: a spectrum with all its parameters set, or by default none. The
    constant is chosen so that no background has ln L = 0.
    """

    def __init__(
        self,
        experiment: ExperimentLike,
        spectrum: SpectrumLike,
        method: str = "coherent",
        signal: Background | None = None,
    ) -> None:
        check_method(method)
        loaded = load_experiment(experiment)
        terms = [_expected(member, method, signal) for member in loaded.members]
        truth = "no background" if signal is None else f"the background {signal!r}"
        origin = Origin(loaded.name, "forecast", method, "forecast", notes=(f"Assumes {truth}.",))
        super().__init__(spectrum, origin, terms, 0.0)


def _expected(experiment: Experiment, method: str, signal: Background | None) -> Gaussian:
    with located(experiment.name):
        response = METHODS[method](experiment.orbit, experiment.campaign)
    if response.signature is not None:
        warn(
            f"the published Fisher matrix of {experiment.name} is indefinite, which no Gaussian "
            "can be. The likelihood leaves out its negative directions."
        )
        keep = response.signature > 0
        covariance = response.covariance * keep[..., None] * keep[..., None, :]
        response = replace(response, covariance=covariance, shift=response.shift * keep)
    nodes = response.harmonics.nodes
    mu, k = response.moments(0 * nodes if signal is None else response.harmonics.sample(signal))
    eigenvalues, vectors = np.linalg.eigh(k)
    return Gaussian(response, mu, vectors * np.sqrt(1 + np.maximum(eigenvalues, 0))[..., None, :])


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
