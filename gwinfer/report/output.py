"""The folder that a run writes: its Bilby result, summary.json and report.html."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from gwinfer.data.files import PathLike, replacing
from gwinfer.errors import InputError
from gwinfer.report.page import render_report

if TYPE_CHECKING:
    from gwinfer.inference import Analysis, Run


def check_folder(run: "Run", folder: PathLike, *, overwrite: bool = False) -> None:
    """Refuse a folder that cannot be written, or that holds the output of a different run."""
    result, report, summary = _paths(run, folder)
    if not overwrite and any(path.exists() for path in (result, report, summary)):
        try:
            earlier = json.loads(summary.read_bytes())["fingerprint"]
        except (OSError, ValueError, KeyError, TypeError):
            earlier = None
        if earlier != run.fingerprint():
            raise InputError(
                f"{folder} holds the output of a run with other data, priors, model or sampler "
                "settings. Choose another folder, or replace that output with --overwrite "
                "(overwrite=True in Python)."
            )
    probe = Path(folder, ".gwinfer-probe")
    with replacing(probe) as scratch:
        scratch.touch()
    probe.unlink()


def write_output(analysis: "Analysis", folder: PathLike, *, overwrite: bool = False) -> Path:
    """Write the three files, and return the report's path. Each replaces its earlier self whole."""
    check_folder(analysis.run, folder, overwrite=overwrite)
    result, report, summary = _paths(analysis.run, folder)
    with replacing(summary) as new_summary, replacing(result) as new_result:
        new_summary.write_text(json.dumps(analysis.summary(), indent=1, allow_nan=False))
        analysis.result.outdir = str(result.parent.resolve())  # where Bilby's own plots will go
        analysis.result.save_to_file(filename=str(new_result), extension="json")
        # When it cannot write JSON, Bilby leaves a pickle and goes on.
        if new_result.with_suffix(".pkl").exists():
            new_result.with_suffix(".pkl").unlink()
            raise InputError(f"cannot write {result}. Make room, or choose another folder.")
    # The numbers are safe before the first figure is drawn.
    with replacing(report) as new_report:
        new_report.write_text(render_report(analysis), encoding="utf-8")
    return report


def _paths(run: "Run", folder: PathLike) -> list[Path]:
    return [Path(folder, n) for n in (f"{run.name}_result.json", "report.html", "summary.json")]
