"""`gwinfer forecast`."""

from typing import Annotated

import typer

from gwinfer.cli.options import JsonFlag, Method, PlotOption, Snr
from gwinfer.cli.output import print_json, print_table, save_figure, working


def forecast(
    experiments: Annotated[
        list[str],
        typer.Argument(
            metavar="EXPERIMENT...",
            help="TOML files, or built-in names: llr-2021, slr-2021, msp-2021, B1913+16-2021 and "
            "the like, each also for 2038; ligo-virgo, a-plus, et, ce, lisa, ska, aion and n-eff.",
        ),
    ],
    method: Method = None,
    snr: Snr = None,
    combine: Annotated[
        bool, typer.Option("--combine", help="Add the forecast for all of them together.")
    ] = False,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Thresholds, PI curves and combs of planned campaigns."""
    from gwinfer.cosmology import H0_KM_S_MPC
    from gwinfer.data.experiments import Experiment, load_experiment
    from gwinfer.data.searches import method_of
    from gwinfer.forecast.sensitivity import Forecast
    from gwinfer.orbits.methods import METHODS

    with working() as warnings:
        methods = list(METHODS) if method is None else [method]
        loaded = [load_experiment(name) for name in experiments]
        if combine and len(loaded) > 1:
            loaded.append(load_experiment(loaded))
        # The method matters only to orbits: another detector has one forecast.
        plans = [{method_of(experiment, m): m for m in methods} for experiment in loaded]
        forecasts = [
            Forecast.of(e, m, snr)
            for e, plan in zip(loaded, plans, strict=True)
            for m in plan.values()
        ]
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
    print(f"Flat Omega at the {forecasts[0].criterion}; H0 = {H0_KM_S_MPC} km/s/Mpc.")
    cells = iter(
        f"{flat:.2e} at {curve.best_frequency:.2e} Hz"
        for flat, curve in zip(flats, curves, strict=True)
    )
    rows = [[e.name, *(next(cells) for _ in plan)] for e, plan in zip(loaded, plans, strict=True)]
    orbits = any(isinstance(member, Experiment) for e in loaded for member in e.members)
    header = ["experiment", *(methods if orbits else ["threshold"])]
    print_table(header, (row + row[-1:] * (len(header) - len(row)) for row in rows))
