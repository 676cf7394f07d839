"""Text files of spectra, whose columns go by position and start with the frequency."""

import re
from pathlib import Path

import numpy as np

from gwinfer._types import FloatArray
from gwinfer.data.files import read_text
from gwinfer.errors import InputError, warn
from gwinfer.units import positive, positive_array

_UNIT = re.compile(r"\b[numkMGµ]?Hz\b")


def read_plain_columns(path: Path, count: int, *, log10: bool = False) -> FloatArray:
    """`count` columns, in order of frequency (Hz). With `log10` the file holds their logarithms.

    Lines before the first row of numbers are a header, and the last may give the frequency's unit.
    """
    rows: list[list[float]] = []
    unit = "Hz"
    for number, line in enumerate(read_text(path).split("\n"), 1):
        row = _numbers(re.split("#(?![A-Z/0]+[!?])|%", line)[0], count)
        if row is None and (rows or _looks_like_data(line, count)):
            raise InputError(
                f"line {number} is not a row of numbers: {line[:60]!r}. Correct it, or start it "
                "with #."
            )
        if row and len(row) != count:
            raise InputError(
                f"line {number} has {len(row)} numbers, but {count} columns are needed."
            )
        if row:
            rows.append(row)
        elif not rows and line.strip():
            unit = _frequency_unit(line, count) or unit
    if not rows:
        raise InputError(f"there are no rows of {count} numbers. Check that the export finished.")
    with np.errstate(over="ignore"):
        table = 10 ** np.array(rows).T if log10 else np.array(rows).T
    table[0] = positive_array(table[0], "", "frequency") * positive(f"1 {unit}", "Hz", "frequency")
    steps = np.diff(table[0])
    if np.any(steps > 0) and np.any(steps < 0):
        warn("the first column is not in order. It is taken as the frequency: check that it is.")
    table = table[:, np.argsort(table[0])]
    twice = table[0, 1:][np.diff(table[0]) == 0]
    if twice.size:
        raise InputError(f"the frequency {twice[0]:g} Hz has two rows. Keep one.")
    return table


def _looks_like_data(line: str, count: int) -> bool:
    """Whether a line before the first good row is a damaged one, and no title."""
    fields = re.split(r"[\s,;]+", line.strip())
    numeric = [bool(re.match(r"[-+]?\.?\d", field)) for field in fields]
    return (numeric[0] and (len(fields) <= count or numeric[1])) or all(numeric[1 - count :])


def _frequency_unit(header: str, count: int) -> str | None:
    """The unit in a line of labels. The frequency must be the first of them."""
    labels = re.split(r"\s*[\t,;]\s*", header.strip())
    named = [bool(re.match(r"(?i)\W*(log\w*\W*)?f(req|\b|_)", label)) for label in labels]
    if len(labels) == count and any(named) and not named[0]:
        raise InputError("the frequency must be the first column. Reorder them.")
    found = _UNIT.search(labels[0]) if named[0] else None
    return found[0] if found else None


def _numbers(line: str, count: int) -> list[float] | None:
    """The numbers in a line, or None if it has anything else, or an empty field among them."""
    text = line.strip().strip("|").rstrip(",; \t").replace("\N{MINUS SIGN}", "-")
    fields = re.split(r" *[;|\t] *| +", text) if text else []
    if "\t\t" in text and len(text.split()) == count:  # tabs as padding
        fields = text.split()
    if "," in text and (len(fields) != count or any(f.endswith(",") or f == "," for f in fields)):
        fields = re.findall(r'\s*("[^"]*"|[^,]*),', text + ",")
    try:
        return [float(field.strip('" ').replace(",", ".")) for field in fields]
    except ValueError:
        return None
