"""Tables in text files, however they were saved: the header and separator are found, not told."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gwinfer.data.files import open_text
from gwinfer.errors import InputError

CHUNK = 500_000

_HEADER_LINES = 2000
_TOTALS = ("Total", "TOTAL", "total", "Totals", "Grand Total", "Sum")
_LABEL = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?")  # a name, and maybe its [unit] or (unit)


@dataclass(frozen=True)
class Columns:
    """The stated `units` of all columns by name, and a way to get some of them in chunks."""

    units: Mapping[str, str]
    chunks: Callable[[list[str]], Iterable[Mapping[str, Any]]]


def split_label(label: str) -> tuple[str, str]:
    """The name and the unit in a label such as "ra [deg]"."""
    match = _LABEL.fullmatch(" ".join(label.split()))
    assert match is not None
    return match[1], match[2] or ""


@contextmanager
def text_columns(path: Path, wanted: list[str]) -> Iterator[Columns]:
    """The columns of a text file, whose header has the `wanted` names."""
    import pandas as pd

    with open_text(path) as file:
        head = list(itertools.islice(file, _HEADER_LINES))
        skip, separator, labels = _find_header(head, wanted)
        names = [name for name, _ in labels]
        if not names:
            raise InputError(f"{path} is empty. Check that the export finished.")
        # Only a file that does not separate by commas can have decimal ones.
        rows = [line for line in head[skip:] if not line.lstrip().startswith("#")]
        number = r"(?:^|[\s;\"])[-+]?\d*{}\d+(?:[eE][-+]?\d+)?(?:$|[\s;\"])"
        commas, points = (any(re.search(number.format(m), r) for r in rows) for m in (",", r"\."))
        decimal = "," if separator != "," and commas and not points else "."

        def chunks(chosen: list[str]) -> Iterator[Mapping[str, Any]]:
            for name in chosen:
                if names.count(name) > 1:
                    raise InputError(f"two columns are called {name}. Rename one.")
            file.seek(0)
            for _ in range(skip):
                file.readline()
            try:
                # A spare column takes a trailing separator, and shows a row with a field too many.
                for frame in pd.read_csv(
                    file,
                    sep=separator,
                    decimal=decimal,
                    names=range(len(names) + 1),
                    comment="#",
                    skipinitialspace=True,
                    chunksize=CHUNK,
                    low_memory=False,
                ):
                    if frame[len(names)].notna().any() or not isinstance(
                        frame.index, pd.RangeIndex
                    ):
                        raise pd.errors.ParserError("some rows have more fields than the header")
                    filled = frame.dropna(how="all")
                    first = filled[0]
                    if first.dtype.kind not in "fiu" and first.isin(_TOTALS).any():
                        raise InputError("a row holds totals, and is no entry. Remove it.")
                    if len(filled):
                        yield {name: filled[names.index(name)].to_numpy() for name in chosen}
            except pd.errors.ParserError as error:
                raise InputError(
                    f"{str(error).strip()}. Check the separators, and quote texts that hold one."
                ) from None

        yield Columns(dict(labels), chunks)


def _find_header(lines: list[str], wanted: list[str]) -> tuple[int, str, list[tuple[str, str]]]:
    """How many lines precede the data, the separator, and the columns' names and units.

    The header is the line that has the most of the `wanted` names: of several, the last.
    """
    names = {split_label(name)[0].lower() for name in wanted}
    best: tuple[tuple[int, int], int, str, list[tuple[str, str]]] = ((-1, 0), 0, ",", [])
    for index, line in enumerate(lines):
        text = line.rstrip("\n").lstrip("#% ")
        if not text.strip() or (best[3] and not any(name in text.lower() for name in names)):
            continue
        splits = {s: next(csv.reader([text], delimiter=s, skipinitialspace=True)) for s in "\t;,|"}
        splits[r"\s+"] = re.sub(r"\s+(?=[\[(])", "", text).replace('"', "").split()
        for separator, fields in splits.items():
            labels = [split_label(field) for field in fields]
            score = len(names & {name.lower() for name, _ in labels})
            rank = (score, index if score else len(labels))
            if rank > best[0]:
                best = (rank, index + 1, separator, labels)
    return best[1:]
