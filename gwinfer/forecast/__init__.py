"""Thresholds, PI curves and combs of planned campaigns."""

from gwinfer.forecast.curves import Comb, PICurve
from gwinfer.forecast.sensitivity import Forecast, comb, pi_curve, threshold

__all__ = ["Comb", "Forecast", "PICurve", "comb", "pi_curve", "threshold"]
