"""The report: one self-contained HTML page."""

import base64
import io
from typing import TYPE_CHECKING, Any

import jinja2

from gwinfer.report.plots import plot_pi_curves, plot_posterior
from gwinfer.report.sky import plot_angular_spectra
from gwinfer.report.words import bayes_factor_sentence, source_phrase

if TYPE_CHECKING:
    from gwinfer.inference import Analysis


def render_report(analysis: "Analysis") -> str:
    """The HTML of an analysis: its limits, posterior, curves or spectra, and their origin."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gwinfer.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["g"] = lambda value, digits=3: f"{value:.{digits}g}"
    summary = analysis.summary()
    curves = [c for c in (analysis.pi_curve, analysis.forecast_pi_curve) if c is not None]
    skies = []
    for sky in analysis.skies:
        estimates = [sky.data.estimate(), sky.data.estimate("standard")]
        more: dict[str, Any] = {"limits": sky.upper_limit, "band": sky.band}
        skies.append(plot_angular_spectra(estimates, segments=sky.data.segments, **more))
    return environment.get_template("report.html.jinja").render(
        summary,
        source_phrase=source_phrase(summary["source"]),
        bayes_factor=bayes_factor_sentence(summary),
        posterior_figure=_embedded(plot_posterior(analysis.result, [*analysis.limits.values()])),
        lowest=curves and (curves[0].best_frequency, curves[0].omega.min()),
        curve_figure=curves and _embedded(plot_pi_curves(curves).figure),
        sky_figures=[_embedded(axes.figure) for axes in skies],
    )


def _embedded(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=160, bbox_inches="tight")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
