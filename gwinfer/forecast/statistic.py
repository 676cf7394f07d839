r"""The detection statistic, and the amplitude at which it reaches a target.

The expected log-likelihood ratio of a background, twice over, is

.. math:: \langle\Lambda\rangle = \sum \mu^2 + \sum_k [\lambda_k - \ln(1 + \lambda_k)],

with :math:`\mu` the shift of the whitened data and :math:`\lambda_k` the eigenvalues of the
covariance added to them. Both are proportional to the amplitude, so a threshold takes one
eigendecomposition and a scalar root.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from gwinfer._types import FloatArray
from gwinfer.data.searches import Search
from gwinfer.errors import InputError

#: Spectra, a row each, at the `nodes` of a search.
Spectra: TypeAlias = Callable[[Search], FloatArray]


def statistic(responses: Sequence[Search], spectra: Spectra) -> FloatArray:
    """The statistic of each row of `spectra`, in all the `responses` together."""
    shift, eigenvalues = _terms(responses, spectra)
    if eigenvalues.min() <= -1:
        raise InputError(
            "the published statistic is undefined for so strong a signal. Use coherent."
        )
    return np.asarray(shift + (eigenvalues - np.log1p(eigenvalues)).sum(axis=1))


def _terms(responses: Sequence[Search], spectra: Spectra) -> tuple[FloatArray, FloatArray]:
    parts = [response.signal_to_noise(spectra(response)) for response in responses]
    return np.maximum(sum(part[0] for part in parts), 0), np.hstack([part[1] for part in parts])


def solve(responses: Sequence[Search], spectra: Spectra, target: float) -> FloatArray:
    """The factor at which the statistic of each row of `spectra` is `target`."""
    shift, eigenvalues = _terms(responses, spectra)

    # Each term alone bounds the root from above, and from there Newton's method converges
    # monotonically, the statistic being convex. Eigenvalues can be negative under `published`.
    inverse_bound = np.max(
        [
            eigenvalues.max(axis=1) / (target + math.sqrt(target**2 + 2 * target)),
            eigenvalues.min(axis=1) / math.expm1(-min(target, 30) - 1),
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
        step = np.minimum(step, 1)  # a target that rounding puts out of reach
        x, square, factor = x * step[:, None], square * step**2, factor * step
        if np.all(np.abs(step - 1) < 1e-7):
            break
    result[seen] = factor
    return result
