"""From a run to all that is reported of it."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gwinfer._version import __version__
from gwinfer.cosmology import H0_KM_S_MPC
from gwinfer.errors import InputError, collected_warnings, warn
from gwinfer.forecast import Forecast, PICurve
from gwinfer.inference.amplitude import likelihood_ratio_statistic, pi_curve_from_data
from gwinfer.inference.limits import Limit, upper_limit
from gwinfer.inference.posterior import FORMAT_VERSION, fixed_values
from gwinfer.inference.priors import describe_prior
from gwinfer.inference.runs import Run


@dataclass(frozen=True, eq=False)
class Analysis:
    """A finished `run`: its Bilby `result`, its 95% `limits`, and its PI curves.

    `pi_curve` is the envelope of the data's limits, and `forecast_pi_curve` of the thresholds that
    their noise implies; `forecast_threshold` is the latter for a flat spectrum. `statistic` is the
    likelihood-ratio statistic, where only the amplitude is free.
    """

    run: Run
    result: Any
    limits: dict[str, Limit]
    pi_curve: PICurve | None
    forecast_pi_curve: PICurve
    forecast_threshold: float
    statistic: float | None
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """The content of summary.json. What was not computed is None. See docs/files.md."""
        run, result = self.run, self.result
        intervals = {
            name: np.quantile(result.posterior[name], [0.5, 0.05, 0.95]).tolist()
            for name in self.limits
        }
        return {
            "format_version": FORMAT_VERSION,
            "gwinfer_version": __version__,
            "name": run.name,
            "source": run.likelihood.describe("source"),
            "method": run.likelihood.describe("method"),
            "h0": H0_KM_S_MPC,
            "spectrum": repr(run.likelihood.spectrum),
            "priors": {name: describe_prior(prior) for name, prior in run.priors.items()},
            "upper_limits": {name: limit.value for name, limit in self.limits.items()},
            "limits": {name: asdict(limit) for name, limit in self.limits.items()},
            "parameters": {
                name: dict(zip(("median", "lower", "upper"), values, strict=True))
                for name, values in intervals.items()
            },
            "log_bayes_factor": _number(result.log_bayes_factor),
            "log_bayes_factor_error": _number(result.log_evidence_err),
            "likelihood_ratio_statistic": self.statistic,
            "forecast_threshold": self.forecast_threshold,
            "warnings": list(self.warnings),
            "sampler": run.sampler.model_dump(),
            "effective_samples": result.meta_data["gwinfer"]["effective_samples"],
            "data": run.likelihood.meta_data["origins"],
            "inputs": run.inputs,
            "fingerprint": result.meta_data["gwinfer"]["fingerprint"],
            "pi_curve": self.pi_curve and self.pi_curve.to_dict(),
            "forecast_pi_curve": self.forecast_pi_curve.to_dict(),
        }


def analyse(run: Run) -> Analysis:
    """Sample a run, and work out its limits and PI curves."""
    likelihood, fingerprint = run.likelihood, run.fingerprint()
    with collected_warnings() as caught:
        result = run.sample()
        limits = {name: upper_limit(result, name) for name in result.search_parameter_keys}
        statistic = None
        if list(limits) == [likelihood.spectrum.amplitude]:
            statistic = likelihood_ratio_statistic(likelihood, **fixed_values(run.priors))
        try:
            curve = pi_curve_from_data(likelihood)
        except InputError as error:
            curve = None
            warn(f"there is no PI curve, because {error}")
    warnings = (*run.warnings, *caught)
    result.meta_data["gwinfer"] |= {
        "fingerprint": fingerprint,
        "inputs": run.inputs,
        "warnings": list(warnings),
    }
    name, method = likelihood.describe("name"), likelihood.describe("method")
    forecast = Forecast(name, method, likelihood.responses)
    return Analysis(
        run, result, limits, curve, forecast.pi_curve(), forecast.threshold(), statistic, warnings
    )


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
