"""Sentences that the terminal and the report share."""

from collections.abc import Mapping
from typing import Any

from gwinfer.forecast.sensitivity import DETECTION_STATISTIC

_SOURCES = {"real": "real data", "simulated": "simulated data", "forecast": "a forecast"}


def source_phrase(source: str) -> str:
    """Turn "real + forecast" into "real data and a forecast" and so on."""
    return " and ".join(_SOURCES[part] for part in source.split(" + "))


def bayes_factor_sentence(summary: Mapping[str, Any]) -> str:
    """What a run's summary says for or against a background, never calling it a detection."""
    factor, statistic = summary["log_bayes_factor"], summary["likelihood_ratio_statistic"]
    if factor is None:
        text = "emcee gives no Bayes factor; dynesty and the grid do."
    elif any(origin["kind"] == "pta-free-spectrum" for origin in summary["data"]):
        return (
            f"The log evidence is {summary['log_evidence']:.2f} ± "
            f"{summary['log_bayes_factor_error']:.1g}. "
            "A pulsar array's densities cannot weigh it against no background: compare two "
            "models, with gwinfer compare."
        )
    else:
        text = (
            f"The log Bayes factor of this background against none is {factor:.2f} "
            f"± {summary['log_bayes_factor_error']:.1g}; it depends on the prior's range."
        )
    if statistic is not None:
        text += f" The largest 2 ln LR is {statistic:.3g}."
    if "real" in summary["source"] and (
        (factor or 0) > 1 or (statistic or 0) > DETECTION_STATISTIC
    ):
        text += " This excess is not a detection: noise that the model lacks can cause one too."
    return text
