"""Frozen records of observations and planned campaigns, and the readers that make them."""

from gwinfer.data.experiments import Combination, Experiment, built_in_experiments, load_experiment
from gwinfer.data.pulsar import read_pulsar
from gwinfer.data.records import FittedElements, Residuals

__all__ = [
    "Combination",
    "Experiment",
    "FittedElements",
    "Residuals",
    "built_in_experiments",
    "load_experiment",
    "read_pulsar",
]
