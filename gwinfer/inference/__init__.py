"""Priors, samplers, limits and PI curves from data."""

from gwinfer.inference.amplitude import (
    amplitude_limit,
    likelihood_ratio_statistic,
    pi_curve_from_data,
)
from gwinfer.inference.analysis import Analysis, analyse
from gwinfer.inference.limits import Limit, upper_limit
from gwinfer.inference.multipoles import multipole_limits
from gwinfer.inference.priors import read_priors
from gwinfer.inference.runs import Run, load_run
from gwinfer.inference.samplers import sample
from gwinfer.inference.settings import Sampler

__all__ = [
    "Analysis",
    "Limit",
    "Run",
    "Sampler",
    "amplitude_limit",
    "analyse",
    "likelihood_ratio_statistic",
    "load_run",
    "multipole_limits",
    "pi_curve_from_data",
    "read_priors",
    "sample",
    "upper_limit",
]
