"""Bilby likelihoods that take any spectrum, and the simulators of their data."""

from gwinfer.likelihoods.angular import AngularLikelihood
from gwinfer.likelihoods.base import JointLikelihood, SpectrumLikelihood
from gwinfer.likelihoods.kinds import load_likelihood
from gwinfer.likelihoods.resonance import (
    ElementsLikelihood,
    ForecastLikelihood,
    RangingLikelihood,
    TimingLikelihood,
)
from gwinfer.likelihoods.simulate import inject, simulate_elements, simulate_residuals

__all__ = [
    "AngularLikelihood",
    "ElementsLikelihood",
    "ForecastLikelihood",
    "JointLikelihood",
    "RangingLikelihood",
    "SpectrumLikelihood",
    "TimingLikelihood",
    "inject",
    "load_likelihood",
    "simulate_elements",
    "simulate_residuals",
]
