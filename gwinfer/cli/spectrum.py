"""`gwinfer spectrum`."""

from typing import Annotated, Any

import typer

from gwinfer.cli.output import JsonFlag, print_json, print_table, working
from gwinfer.errors import InputError


def spectrum(
    model: Annotated[str, typer.Argument(help="power-law, broken-power-law, free or tabulated.")],
    frequency: Annotated[list[str], typer.Option(help="In Hz, or with a unit. Repeat for more.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter or option. Repeat for more."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Evaluate a spectrum. A list of values is written [1e-9,1e-8]."""
    from gwinfer.cosmology import H0_KM_S_MPC, omega_to_h2_omega, omega_to_strain
    from gwinfer.data.settings import spectrum_from_table
    from gwinfer.units import positive_array

    with working():
        table: dict[str, Any] = {"model": model}
        for setting in settings or []:
            name, equals, value = (part.strip() for part in setting.partition("="))
            if not equals or name in table:
                raise InputError(f"--set {setting}: give each setting once, as NAME=VALUE.")
            table[name] = _parse(value)
        f = positive_array([_parse(text) for text in frequency], "Hz", "--frequency").ravel()
        omega = spectrum_from_table(table, bare_numbers=True)(f)

    columns = {
        "frequency": f,
        "omega": omega,
        "h2_omega": omega_to_h2_omega(omega),
        "strain": omega_to_strain(f, omega),
    }
    if as_json:
        print_json({k: v.tolist() for k, v in columns.items()} | {"h0": H0_KM_S_MPC})
        return
    print_table(
        ["frequency [Hz]", f"Omega (H0 = {H0_KM_S_MPC})", "h^2 Omega", "characteristic strain"],
        ([f"{x:.6g}" for x in row] for row in zip(*columns.values(), strict=True)),
    )


def _parse(text: str) -> Any:
    """A number, a list in brackets, or else the text itself, which may carry a unit."""
    if text.startswith("[") and text.endswith("]"):
        return [_parse(item.strip()) for item in text[1:-1].split(",")]
    try:
        return float(text)
    except ValueError:
        return text
