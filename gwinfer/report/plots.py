"""Figures. None needs pyplot, a display or LaTeX."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gwinfer._types import FloatArray
from gwinfer.forecast import Comb, PICurve

if TYPE_CHECKING:  # a forecast's plot should not wait for Bilby
    from gwinfer.inference import Limit

# Okabe and Ito's colours, each with its own dashes so that curves differ in grey too.
_STYLES = (
    ("#0072B2", "-"),
    ("#D55E00", "--"),
    ("#009E73", "-."),
    ("#CC79A7", ":"),
    ("#000000", (0, (5, 1, 1, 1, 1, 1))),
)


def plot_pi_curves(
    curves: Sequence[PICurve], combs: Sequence[Comb] = (), axes: Axes | None = None
) -> Axes:
    """PI curves, with the comb of each if given. Under the first lie some of its power laws."""
    axes = axes or Figure(figsize=(6.8, 4.6), layout="constrained").subplots()
    first = curves[0]
    axes.plot(first.frequency, first.power_laws[::4].T, color="0.85", linewidth=0.6)
    for index, curve in enumerate(curves):
        colour, dashes = _STYLES[index % len(_STYLES)]
        label = _plain(f"{curve.name}, {curve.method}: {curve.criterion}")
        axes.plot(curve.frequency, curve.omega, color=colour, linestyle=dashes, label=label)
        if combs:
            marker = "os^vD"[index % len(_STYLES)]
            axes.plot(combs[index].frequency, combs[index].omega, marker, color=colour, ms=3)
    floors = [curve.omega.min() for curve in curves]
    top = max(floors) * 1e6
    shown = np.concatenate([curve.frequency[curve.omega < top] for curve in curves])
    axes.set(xscale="log", yscale="log", xlabel="Frequency [Hz]", ylabel=r"$\Omega(f)$")
    axes.set(xlim=(shown.min(), shown.max()), ylim=(min(floors) / 10, top))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize="small")
    return axes


def plot_posterior(result: Any, limits: Sequence["Limit"] = ()) -> Figure:
    """The posterior of a Bilby result, as a histogram or a corner plot, with `limits` marked."""
    names, lines = result.search_parameter_keys, {lim.parameter: lim.value for lim in limits}
    columns, labels, marks = [], [], []
    for name in names:
        samples = result.posterior[name].to_numpy()
        log = _spans_decades(samples)
        columns.append(np.log10(samples) if log else samples)
        labels.append(rf"$\log_{{10}}$ {_plain(name)}" if log else _plain(name))
        marks.append(np.log10(lines[name]) if log and name in lines else lines.get(name))
    colour, accent = _STYLES[0][0], _STYLES[1][0]
    if len(names) > 1:
        import corner

        figure = Figure(figsize=(1.4 + 2.2 * len(names),) * 2)
        corner.corner(
            np.column_stack(columns), labels=labels, color=colour, fig=figure, quiet=True,
            levels=(0.68, 0.95), smooth=1, plot_datapoints=False,
        )  # fmt: skip
        diagonal = figure.axes[:: len(names) + 1]
    else:
        figure = Figure(figsize=(6.8, 3.6), layout="constrained")
        diagonal = [figure.subplots()]
        low, high = np.quantile(columns[0], [0.001, 0.999])
        edges = np.linspace(low, high, 50)
        density = np.histogram(columns[0], edges)[0] / np.diff(edges) / columns[0].size
        diagonal[0].stairs(density, edges, fill=True, color=colour, alpha=0.6)
        diagonal[0].set(xlabel=labels[0], ylabel="Posterior density")
    for axes, mark in zip(diagonal, marks, strict=True):
        if mark is not None:
            axes.axvline(mark, color=accent, linestyle="--")
    return figure


def _spans_decades(samples: FloatArray) -> bool:
    low, high = np.quantile(samples, [0.05, 0.95])
    return bool(samples.min() > 0 and high > 20 * low)


def _plain(text: str) -> str:
    """A name from a user's file, safe from Matplotlib's maths parser."""
    return text.replace("$", r"\$")
