"""Marginalisation of linear nuisance terms, by QR factors and in bounded memory."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gwinfer._types import FloatArray
from gwinfer.errors import InputError

# Fitted columns, scaled to unit length, that are independent by less than this count as one.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Projection:
    """Signal columns and data, whitened and free of all that is fitted, in a basis of the signal.

    `signal` is upper triangular. `chi_squared` and `dof` are those of the whole fit with no signal,
    and `log_det` is ln det of the noise covariance of the data that the fit leaves, up to a
    constant.
    """

    signal: FloatArray
    data: FloatArray
    chi_squared: float
    dof: int
    log_det: float

    @property
    def noise_log_likelihood(self) -> float:
        """The log-likelihood with no signal."""
        return -(self.chi_squared + self.log_det + self.dof * math.log(2 * math.pi)) / 2


def project(chunks: Iterable[FloatArray], noise: int, signal: int) -> Projection:
    """Reduce rows of whitened columns [noise basis | fitted | signal | data], given in `chunks`.

    The first `noise` columns have coefficients of unit variance, the fitted ones have flat priors
    and may repeat each other, and `signal` columns follow.
    """
    factor, rows = None, 0
    for chunk in chunks:
        prior = np.eye(noise, chunk.shape[1])
        factor = _triangle(np.vstack([prior if factor is None else factor, chunk]))
        rows += len(chunk)
    assert factor is not None
    log_det = 2 * float(np.log(np.abs(factor.diagonal()[:noise])).sum())
    fitted, rest = np.hsplit(factor[noise:, noise:], [-signal - 1])
    length = np.linalg.norm(fitted, axis=0)
    directions, strength, _ = np.linalg.svd(fitted / np.where(length > 0, length, 1))
    rank = int(np.sum(strength > _RANK_TOLERANCE))
    if rank >= rows:
        raise InputError(
            f"the fit absorbs all {rows} measurements, and leaves nothing to search. "
            "More observations are needed."
        )
    left = _triangle(directions[:, rank:].T @ rest)
    chi_squared = float(left[:, -1] @ left[:, -1])
    return Projection(left[:signal, :-1], left[:signal, -1], chi_squared, rows - rank, log_det)


def _triangle(matrix: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.qr(matrix, mode="r"))
