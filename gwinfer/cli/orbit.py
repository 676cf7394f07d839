"""`gwinfer orbit`."""

from typing import Annotated

import typer

from gwinfer.cli.options import JsonFlag
from gwinfer.cli.output import print_json, print_table, working


def orbit(
    experiment: Annotated[str, typer.Argument(help="A TOML file or a built-in name.")],
    omega: Annotated[float, typer.Option(help="Omega of a flat spectrum.")],
    elements: Annotated[
        str | None,
        typer.Option(
            help="classical, small-eccentricity or small-inclination. By default classical, "
            "unless e or I is below 0.001."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """The drift and diffusion that a flat background gives an orbit's elements."""
    from gwinfer.cosmology import H0_KM_S_MPC
    from gwinfer.data.experiments import load_single_experiment
    from gwinfer.orbits import kramers_moyal
    from gwinfer.spectra import PowerLaw
    from gwinfer.units import positive

    with working():
        flat = PowerLaw().fixed(omega_ref=positive(omega, "", "--omega", zero=True), alpha=0)
        loaded = load_single_experiment(experiment)
        result = kramers_moyal(loaded.orbit, flat, elements)

    if as_json:
        print_json(
            {
                "experiment": loaded.name,
                "omega": omega,
                "h0": H0_KM_S_MPC,
                "elements": result.elements,
                "drift": result.drift.tolist(),
                "diffusion": result.diffusion.tolist(),
            }
        )
        return
    print(
        f"Stochastic drift and diffusion matrix of {loaded.name}, in seconds and radians, for "
        f"Omega = {omega:g}; H0 = {H0_KM_S_MPC} km/s/Mpc."
    )
    rows = zip(result.elements, result.drift, result.diffusion, strict=True)
    print_table(
        ["", " drift", *(f" {name}" for name in result.elements)],
        ([name, *(f"{x: .3e}" for x in (drift, *row))] for name, drift, row in rows),
    )
