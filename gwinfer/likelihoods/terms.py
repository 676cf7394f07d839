"""Likelihoods that are sums of Gaussian terms, each with its own frequencies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gwinfer._types import FloatArray
from gwinfer.data.experiments import Search, check_primordial
from gwinfer.detectors.sensitivity import Sensitivity
from gwinfer.likelihoods.base import Origin, SpectrumLikelihood
from gwinfer.likelihoods.gaussian import Gaussian
from gwinfer.spectra import SpectrumLike


@dataclass(frozen=True, eq=False)
class Shifted:
    r"""Whitened `data` z whose mean :math:`\mu` is the background's, times a factor N(1, `error`).

    .. math:: \ln (L / L_0) = \frac{2 b - a + \epsilon^2 b^2}{2 (1 + \epsilon^2 a)}
        - \tfrac12 \ln(1 + \epsilon^2 a), \quad a = \mu \cdot \mu, \quad b = z \cdot \mu
    """

    response: Sensitivity
    data: FloatArray
    error: float = 0.0

    def log_ratio(self, omega: FloatArray) -> float:
        """For a spectrum given at `response.nodes`."""
        mu = self.response.whiten(omega)
        a, b = float(mu.dot(mu)), float(mu.dot(self.data))
        if not self.error or a == math.inf:
            return b - a / 2 if a < math.inf else -math.inf
        widening = self.error**2 * a
        return ((2 * b - a + (self.error * b) ** 2) / (1 + widening) - math.log1p(widening)) / 2


class TermLikelihood(SpectrumLikelihood):
    """The sum of `terms`, with ln L = `null` for no background."""

    def __init__(
        self,
        spectrum: SpectrumLike,
        origins: Sequence[Origin],
        terms: Sequence[Gaussian | Shifted],
        null: float,
    ) -> None:
        super().__init__(spectrum, origins)
        self._terms, self._null = tuple(terms), null
        check_primordial(self.spectrum, self.responses)

    def log_ratio(self, values: Mapping[str, Any]) -> float:
        total = 0.0
        for term in self._terms:
            model = self.spectrum.primordial if term.response.primordial_only else self.spectrum
            if model is not None:
                total += term.log_ratio(model.evaluate(term.response.nodes, values))
        return total

    def noise_log_likelihood(self) -> float:
        return self._null

    @property
    def responses(self) -> tuple[Search, ...]:
        return tuple(term.response for term in self._terms)
