"""Named numerical columns, read in chunks from text, FITS, HDF5 or Parquet files, or memory."""

import importlib.util
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gwinfer._types import FloatArray
from gwinfer.data.files import PathLike, read_bytes
from gwinfer.data.text_tables import CHUNK, Columns, split_label, text_columns
from gwinfer.errors import InputError, located, unknown
from gwinfer.units import finite

#: A file, or columns by name, such as a dict, a pandas DataFrame or an astropy Table.
TableLike: TypeAlias = PathLike | Mapping[str, Any] | Any


def read_columns(
    table: TableLike, units: Mapping[str, str | None]
) -> Iterator[dict[str, FloatArray]]:
    """Chunks of the columns that `units` names, in any letter case, as finite floats.

    A column that states a unit is converted to the one in `units`, unless that is None. One that
    states none is taken to be in it. In HDF5, a name may be a path such as "galaxies/ra".
    """
    path = Path(table) if isinstance(table, str | os.PathLike) else None
    with _open(path, list(units)) if path else _in_memory(table) as source:
        place = path or "table"
        with located(place):
            actual = {name: _match(name, source.units) for name in units}
            factors = {k: _factor(k, source.units[actual[k]], unit) for k, unit in units.items()}
        rows, chunks = 0, iter(source.chunks(list(dict.fromkeys(actual.values()))))
        while True:
            with located(place):
                chunk = next(chunks, None)
                if chunk is None:
                    if not rows:
                        raise InputError(
                            "there are no rows of data. Check that the export finished."
                        )
                    return
                columns = {k: _numbers(chunk[actual[k]], k, rows) * factors[k] for k in units}
            rows += len(next(iter(columns.values())))
            yield columns


def read_table(table: TableLike, units: Mapping[str, str | None]) -> dict[str, FloatArray]:
    """All of `read_columns` at once."""
    chunks = list(read_columns(table, units))
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in units}


def _open(path: Path, wanted: list[str]) -> AbstractContextManager[Columns]:
    start = read_bytes(path, 8)
    for mark, opener in ((b"SIMPLE", _fits), (b"\x89HDF", _hdf5), (b"PAR1", _parquet)):
        if start.startswith(mark) or (opener is _fits and path.name.lower().endswith(".fits.gz")):
            return _guarded(path, opener)
    return text_columns(path, wanted)


@contextmanager
def _guarded(
    path: Path, opener: Callable[[Path], AbstractContextManager[Columns]]
) -> Iterator[Columns]:
    try:
        with opener(path) as source:
            yield source
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}. Copy it again.") from None


def _match(name: str, present: Iterable[str]) -> str:
    bare = split_label(name)[0]
    found = [k for k in present if k == bare] or [k for k in present if k.lower() == bare.lower()]
    if len(found) > 1:
        raise InputError(f"{name} could mean {' or '.join(found)}. Write it as the table does.")
    if not found:
        raise unknown("column", name, present)
    return found[0]


def _factor(name: str, stated: str, wanted: str | None) -> float:
    if wanted is None or not stated:
        return 1.0
    # Spellings that catalogues use and astropy does not.
    stated = re.sub(r"(?i)^deg(rees?)?$", "deg", stated.strip())
    return finite(f"1 {stated}", wanted, f"the unit of column {name}")


def _numbers(column: Any, name: str, rows_before: int) -> FloatArray:
    values = np.asarray(column)
    if values.dtype.kind == "O" and values.size and isinstance(values[0], np.ndarray | list):
        values = np.array(list(values))
    if values.dtype.kind in "iuf":
        numbers = np.where(np.ma.getmask(column), np.nan, values.astype(float))
    else:
        numbers = np.array([_number(value) for value in values.astype(str).ravel()])
    bad = np.flatnonzero(~np.isfinite(numbers.reshape(len(values), -1)).all(axis=1))
    if bad.size:
        raise InputError(
            f"column {name} has {str(values[bad[0]])!r}, which is not a finite number, in data row "
            f"{rows_before + bad[0] + 1}. Correct that row, or remove it."
        )
    return numbers.reshape(values.shape)


def _number(text: str) -> float:
    try:
        return float(
            text.replace("\N{MINUS SIGN}", "-").lower().replace("d", "e").replace("_", " ")
        )
    except ValueError:
        return np.nan


def _sliced(columns: Mapping[str, Any], units: Mapping[str, str]) -> Columns:
    def chunks(names: list[str]) -> Iterator[Mapping[str, Any]]:
        lengths = {len(columns[name]) for name in names}
        if len(lengths) > 1:
            raise InputError(f"the columns {', '.join(names)} differ in length. Check them.")
        for start in range(0, lengths.pop(), CHUNK):
            yield {name: columns[name][start : start + CHUNK] for name in names}

    return Columns(units, chunks)


@contextmanager
def _in_memory(table: Any) -> Iterator[Columns]:
    columns, units = {}, {}
    for label in table.keys():  # noqa: SIM118  # an astropy Table iterates over its rows
        name, unit = split_label(str(label))
        column = table[label]
        columns[name] = column.to_numpy() if hasattr(column, "to_numpy") else column
        units[name] = str(getattr(column, "unit", None) or unit)
    yield _sliced(columns, units)


@contextmanager
def _fits(path: Path) -> Iterator[Columns]:
    from astropy.io import fits

    with fits.open(path, memmap=True) as file:
        hdu = next((h for h in file if isinstance(h, fits.BinTableHDU | fits.TableHDU)), None)
        if hdu is None:
            raise InputError(f"{path} holds no table. Check that it is the right file.")

        def chunks(names: list[str]) -> Iterator[Any]:
            # Rows first, so that columns with a scale or offset are converted a chunk at a time.
            return (hdu.data[start : start + CHUNK] for start in range(0, len(hdu.data), CHUNK))

        yield Columns({column.name: column.unit or "" for column in hdu.columns}, chunks)


@contextmanager
def _hdf5(path: Path) -> Iterator[Columns]:
    import h5py

    columns, units = {}, {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape:
            unit = item.attrs.get("unit", item.attrs.get("units", ""))
            for field in item.dtype.names or [None]:
                key = f"{name}/{field}" if field else name
                columns[key] = item.fields(field) if field else item
                units[key] = unit.decode() if isinstance(unit, bytes) else str(unit)

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        short = [key.rpartition("/")[2] for key in columns]
        for key, alias in zip(list(columns), short, strict=True):
            if short.count(alias) == 1:
                columns[alias], units[alias] = columns[key], units[key]
        yield _sliced(columns, units)


@contextmanager
def _parquet(path: Path) -> Iterator[Columns]:
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(
            f"reading {path} needs pyarrow. Install gwinfer with its extra `parquet`: in a "
            "checkout, pip install '.[parquet]'."
        )
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        labels = {split_label(label)[0]: label for label in file.schema_arrow.names}

        def chunks(names: list[str]) -> Iterator[Mapping[str, Any]]:
            for batch in file.iter_batches(CHUNK, columns=[labels[name] for name in names]):
                yield {name: batch[labels[name]].to_numpy(zero_copy_only=False) for name in names}

        yield Columns({name: split_label(label)[1] for name, label in labels.items()}, chunks)
