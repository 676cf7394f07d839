"""Plots, the HTML report, and the folder that holds a run's output."""

from gwinfer.report.output import write_output
from gwinfer.report.overview import plot_landscape, plot_scans
from gwinfer.report.page import render_report
from gwinfer.report.plots import plot_pi_curves, plot_posterior
from gwinfer.report.sky import plot_angular_spectra, plot_map

__all__ = [
    "plot_angular_spectra",
    "plot_landscape",
    "plot_map",
    "plot_pi_curves",
    "plot_posterior",
    "plot_scans",
    "render_report",
    "write_output",
]
