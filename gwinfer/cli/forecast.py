"""`gwinfer forecast`."""

from typing import Annotated

import typer

from gwinfer.cli.options import JsonFlag, PlotOption
from gwinfer.cli.output import print_json, print_table, save_figure, working


def forecast(
    experiments: Annotated[
        list[str],
        typer.Argument(
            metavar="EXPERIMENT...",
            help="TOML files, or built-in names: llr-2021, slr-2021, msp-2021, B1913+16-2021 and "
            "the like, each also for 2038.",
        ),
    ],
    method: Annotated[
        str | None, typer.Option(help="published or coherent. By default both, side by side.")
    ] = None,
    combine: Annotated[
        bool, typer.Option("--combine", help="Add the forecast for all of them together.")
    ] = False,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Thresholds, PI curves and combs of planned campaigns."""
    from gwinfer.cosmology import H0_KM_S_MPC
    from gwinfer.data.experiments import load_experiment
    from gwinfer.forecast.sensitivity import CRITERION, Forecast
    from gwinfer.orbits.methods import METHODS

    with working() as warnings:
        methods = list(METHODS) if method is None else [method]
        loaded = [load_experiment(name) for name in experiments]
        if combine and len(loaded) > 1:
            loaded.append(load_experiment(loaded))
        forecasts = [Forecast.of(experiment, m) for experiment in loaded for m in methods]
        flats, curves = [f.threshold() for f in forecasts], [f.pi_curve() for f in forecasts]
        single = len(loaded) == 1  # more would crowd a plot with combs
        combs = [f.comb() for f in forecasts] if as_json or (plot and single) else []
        if plot:
            from gwinfer.report.plots import plot_pi_curves

            save_figure(plot_pi_curves(curves, combs if single else []).figure, plot)

    if as_json:
        entries = [
            {
                "experiment": curve.name,
                "method": curve.method,
                "flat": flat,
                "pi_curve": curve.to_dict(),
                "comb": {"frequency": comb.frequency.tolist(), "omega": comb.omega.tolist()},
            }
            for flat, curve, comb in zip(flats, curves, combs, strict=True)
        ]
        print_json(
            {"forecasts": entries, "source": "forecast", "h0": H0_KM_S_MPC, "warnings": warnings}
        )
        return
    print(f"Flat Omega at the {CRITERION}; H0 = {H0_KM_S_MPC} km/s/Mpc.")
    cells = iter(
        f"{flat:.2e} at {curve.best_frequency:.2e} Hz"
        for flat, curve in zip(flats, curves, strict=True)
    )
    print_table(
        ["experiment", *methods], ([e.name, *(next(cells) for _ in methods)] for e in loaded)
    )
