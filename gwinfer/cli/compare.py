"""`gwinfer compare`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from gwinfer.cli.options import JsonFlag
from gwinfer.cli.output import print_json, print_table, working


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="The output of two or more runs.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Bayes factors between models that were fitted to the same data."""
    with working():
        from gwinfer import inference

        ranked = inference.compare(folders)
    if as_json:
        print_json({"models": [asdict(one) for one in ranked]})
        return
    rows = (
        [m.name, f"{m.log_evidence:.2f}", f"{m.log_bayes_factor:.2f} ± {m.error:.2f}"]
        for m in ranked
    )
    print_table(["run", "ln evidence", "ln Bayes factor against the best"], rows)
