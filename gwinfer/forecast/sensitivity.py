r"""The weakest background that an experiment can expect to detect.

The expected log-likelihood ratio of a background, twice over, is

.. math:: \langle\Lambda\rangle = \sum \mu^2 + \sum_k [\lambda_k - \ln(1 + \lambda_k)],

with :math:`\mu` the shift of the whitened data and :math:`\lambda_k` the eigenvalues of the
covariance added to them. Both are proportional to the amplitude, so a threshold takes one
eigendecomposition and a scalar root.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gwinfer._progress import progress
from gwinfer._types import FloatArray, Quantity
from gwinfer.data.experiments import ExperimentLike, load_experiment
from gwinfer.errors import InputError, located
from gwinfer.forecast.curves import SLOPES, Comb, PICurve, checked_slopes, curve_frequencies
from gwinfer.orbits.methods import METHODS, check_method
from gwinfer.orbits.response import Response
from gwinfer.spectra import SpectrumLike, as_spectrum

#: The 95% point of chi-squared with one degree of freedom. A convention: see docs/departures.md.
DETECTION_STATISTIC = 3.841
CRITERION = f"forecast threshold (expected 2 ln LR = {DETECTION_STATISTIC})"


@dataclass(frozen=True, eq=False)
class Forecast:
    """The sensitivity of one or several orbits, set up once for any number of questions."""

    name: str
    method: str
    responses: Sequence[Response]

    @classmethod
    def of(cls, experiment: ExperimentLike, method: str = "coherent") -> "Forecast":
        """The forecast for a built-in name, a file, an experiment, or a list that is combined."""
        check_method(method)
        loaded, responses = load_experiment(experiment), []
        for member in progress(loaded.members, "Setting up orbits"):
            with located(member.name):
                responses.append(METHODS[method](member.orbit, member.campaign))
        return cls(loaded.name, method, tuple(responses))

    def threshold(self, spectrum: SpectrumLike | None = None, /, **values: Quantity) -> float:
        """The factor by which a spectrum, with these parameter `values`, would just be detected.

        Below 1 it is detectable as it is, and at infinity it misses every harmonic. With no
        spectrum the result is the threshold Omega of a flat one.
        """
        model = as_spectrum(_flat if spectrum is None else spectrum, "frequency")

        def omega(frequency: FloatArray) -> FloatArray:
            result = model(frequency, **values)
            if result.shape != frequency.shape:
                raise InputError("a threshold takes one value of each parameter, not arrays.")
            return result[None]

        return float(_thresholds(self.responses, omega)[0])

    def pi_curve(self, slopes: Quantity = SLOPES) -> PICurve:
        """The envelope of the thresholds for power laws, by default 81 from -10 to 10."""
        alpha = checked_slopes(slopes)
        frequency, f_ref = curve_frequencies([r.harmonics.frequency for r in self.responses])
        amplitudes = _thresholds(self.responses, lambda f: (f / f_ref) ** alpha[:, None])
        return PICurve(
            frequency, alpha, amplitudes, f_ref, self.name, self.method, "forecast", CRITERION
        )

    def comb(self) -> Comb:
        """The threshold at each harmonic alone. Orbits of the same period share their teeth."""
        groups: dict[float, list[Response]] = {}
        for response in self.responses:
            groups.setdefault(float(response.harmonics.frequency[0]), []).append(response)
        teeth = np.hstack([_teeth(group) for group in progress(groups.values(), "Harmonics")])
        frequency, omega = teeth[:, np.argsort(teeth[0])]
        return Comb(frequency, omega)


def threshold(
    experiment: ExperimentLike,
    spectrum: SpectrumLike | None = None,
    method: str = "coherent",
    **values: Quantity,
) -> float:
    """`Forecast.threshold` of an experiment."""
    return Forecast.of(experiment, method).threshold(spectrum, **values)


def pi_curve(
    experiment: ExperimentLike, method: str = "coherent", *, slopes: Quantity = SLOPES
) -> PICurve:
    """`Forecast.pi_curve` of an experiment."""
    return Forecast.of(experiment, method).pi_curve(slopes)


def comb(experiment: ExperimentLike, method: str = "coherent") -> Comb:
    """`Forecast.comb` of an experiment."""
    return Forecast.of(experiment, method).comb()


def _flat(frequency: FloatArray) -> float:
    return 1.0


def _teeth(responses: Sequence[Response]) -> FloatArray:
    frequency = max((r.harmonics.frequency for r in responses), key=len)
    nearest = lambda f: 1.0 * (np.abs(f - frequency[:, None]) < frequency[0] / 2)  # noqa: E731
    omega = _thresholds(responses, nearest)
    return np.array([frequency, omega])[:, np.isfinite(omega)]


def _thresholds(
    responses: Sequence[Response], spectra: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """The factor at which each row of `spectra` is detected by all the `responses` together."""
    parts = [response.signal_to_noise(spectra(response.harmonics.nodes)) for response in responses]
    shift = np.maximum(sum(part[0] for part in parts), 0)
    eigenvalues = np.hstack([part[1] for part in parts])

    # Each term alone bounds the root from above, and from there Newton's method converges
    # monotonically, the statistic being convex. Eigenvalues can be negative under `published`.
    target = DETECTION_STATISTIC
    inverse_bound = np.max(
        [
            eigenvalues.max(axis=1) / (target + math.sqrt(target**2 + 2 * target)),
            eigenvalues.min(axis=1) / math.expm1(-target - 1),
            np.sqrt(shift / target),
        ],
        axis=0,
    )
    seen = inverse_bound > 0
    result = np.full(seen.shape, np.inf)
    bound = 1 / inverse_bound[seen]
    x, square, factor = eigenvalues[seen] * bound[:, None], shift[seen] * bound**2, bound
    for _ in range(100):
        excess = square + (x - np.log1p(x)).sum(axis=1) - target
        step = 1 - excess / (2 * square + (x**2 / (1 + x)).sum(axis=1))
        x, square, factor = x * step[:, None], square * step**2, factor * step
        if np.all(np.abs(step - 1) < 1e-7):
            break
    result[seen] = factor
    return result
