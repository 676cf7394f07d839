"""Thresholds, PI curves and combs of planned campaigns, and limits on their multipoles."""

from gwinfer.forecast.curves import Comb, PICurve
from gwinfer.forecast.directional import DirectionalForecast, directional_forecast
from gwinfer.forecast.sensitivity import Forecast, comb, pi_curve, threshold

__all__ = [
    "Comb",
    "DirectionalForecast",
    "Forecast",
    "PICurve",
    "comb",
    "directional_forecast",
    "pi_curve",
    "threshold",
]
