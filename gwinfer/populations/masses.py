r"""Mass distributions, and the moments of the energy spectrum over them.

At one mass ratio the spectrum depends on ln M + ln f alone. So on grids with one step in both, its
average over the total mass is a correlation of two arrays.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np

from gwinfer._types import FloatArray
from gwinfer.errors import InputError
from gwinfer.populations.energy import SUN_SECONDS, energy_shape

STEP = 0.01  # in ln M, ln f and ln(1 + z)
_RATIO_STEP = 0.1  # in ln(m1 / m2)
_LOG_X = np.arange(math.log(1e-8), math.log(0.4), STEP)


@cache
def _rule(order: int) -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True)
class NeutronStars:
    """Masses that are uniform from `low` to `high`, in solar masses."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if not 0.01 <= self.low <= self.high <= 100:
            raise InputError("neutron stars need 0.01 <= ns_min <= ns_max <= 100 solar masses.")

    def nodes(self) -> tuple[FloatArray, FloatArray]:
        """Masses, and their probabilities."""
        x, weights = _rule(32)
        return self.low + (self.high - self.low) * x, weights


@dataclass(frozen=True)
class BlackHoles:
    r""":math:`p(m) \propto m^{-\alpha}` from `low` to `high`, with a continuous break at `middle`.

    In a binary of two, :math:`p(q) \propto q^\beta` for companions down to `companion_low`.
    """

    low: float
    middle: float
    high: float
    alpha_low: float
    alpha_high: float
    beta: float
    companion_low: float

    def __post_init__(self) -> None:
        if not (0.01 <= self.companion_low <= self.low < self.high <= 1e4 and self.middle > 0):
            raise InputError(
                "black holes need 0.01 <= bh_companion_min <= bh_min < bh_max <= 1e4 solar "
                "masses, and a positive bh_break."
            )

    def nodes(self) -> tuple[FloatArray, FloatArray]:
        """Masses, and their probabilities."""
        x, rule = _rule(96)
        edges = np.log([self.low, min(max(self.middle, self.low), self.high), self.high])
        widths = np.diff(edges)[:, None]
        offset = edges[:2, None] + widths * x - edges[1]
        slopes = 1 - np.array([[self.alpha_low], [self.alpha_high]])
        weights = widths * rule * np.exp(slopes * offset)
        return np.exp(edges[1] + offset).ravel(), (weights / weights.sum()).ravel()

    def companions(self, primary: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The same for the companion of each primary, one to a row."""
        x, rule = _rule(32)
        ratio = (self.companion_low / primary[:, None]) ** x
        weights = rule * ratio ** (self.beta + 1)
        return primary[:, None] * ratio, weights / weights.sum(axis=1, keepdims=True)


Component: TypeAlias = NeutronStars | BlackHoles


@dataclass(frozen=True, eq=False)
class LogTable:
    """Values on a grid in ln f, in steps of `STEP` from `start`. Below it they go as f^`slope`."""

    start: float
    values: FloatArray
    slope: float

    def __call__(self, frequency: FloatArray) -> FloatArray:
        """The value at frequencies in Hz. Above the grid it is 0."""
        offset = np.log(frequency) - self.start
        inside = np.interp(offset, STEP * np.arange(self.values.size), self.values, right=0)
        return np.asarray(inside * np.exp(self.slope * np.minimum(offset, 0)))


@dataclass(frozen=True)
class Binaries:
    """Pairs of a `first` and a `second` object, which radiate through the `merger` or not."""

    first: Component
    second: Component
    merger: bool

    def energy(self, power: int = 1) -> LogTable:
        r""":math:`\langle (dE / d\ln f)^k \rangle` against source frequency, E in solar masses."""
        return _energy(self, power)

    def nodes(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Pairs of masses, and their probabilities."""
        m1, p1 = self.first.nodes()
        second = self.second
        m2, p2 = second.companions(m1) if isinstance(second, BlackHoles) else second.nodes()
        m1, m2, p = np.broadcast_arrays(m1[:, None], m2, p1[:, None] * p2)
        return m1.ravel(), m2.ravel(), p.ravel()


@lru_cache(maxsize=512)
def _shape(row: int, power: int, merger: bool) -> FloatArray:
    ratio = np.exp(np.array(row * _RATIO_STEP))
    return energy_shape(np.exp(_LOG_X), ratio / (1 + ratio) ** 2, merger=merger) ** power


@lru_cache(maxsize=64)
def _energy(binaries: Binaries, power: int) -> LogTable:
    m1, m2, probability = binaries.nodes()
    log_mass = np.log(m1 + m2)
    weight = probability * (m1 * m2 / (m1 + m2)) ** power

    # Share each pair's weight among the four grid points around it.
    row_part, row = np.modf(np.abs(np.log(m1 / m2)) / _RATIO_STEP)
    column_part, column = np.modf((log_mass - log_mass.min()) / STEP)
    shape = (int(row.max()) + 2, int(column.max()) + 2)
    index = (row * shape[1] + column).astype(int)
    grid = sum(
        np.bincount(index + up * shape[1] + right, weight * a * b, minlength=math.prod(shape))
        for up, a in enumerate((1 - row_part, row_part))
        for right, b in enumerate((1 - column_part, column_part))
    )
    values = np.zeros(_LOG_X.size)
    for k, masses in enumerate(np.reshape(grid, shape)):
        if (filled := np.flatnonzero(masses)).size:
            spectrum = _shape(k, power, binaries.merger)[filled[0] :]
            values[: spectrum.size] += correlate(spectrum, masses[filled[0] : filled[-1] + 1])
    start = _LOG_X[0] - log_mass.min() - math.log(math.pi * SUN_SECONDS)
    return LogTable(start, values, 2 * power / 3)


def correlate(values: FloatArray, kernel: FloatArray) -> FloatArray:
    """sum_j values[i + j] kernel[j], with zeros past the end of `values`."""
    return np.correlate(np.append(values, np.zeros(kernel.size - 1)), kernel)
