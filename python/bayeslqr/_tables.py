"""Tables of any library, as ours. Only their types are read here: the rules are the command's."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Array, numbers
from ._errors import InputError

Fields = dict[str, Any]
Columns = list[tuple[str, Any]]


def is_table(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    is_column = (
        getattr(value, "ndim", 2) == 1 or hasattr(type(value), "dtype") or hasattr(type(value), "type")
    )
    return isinstance(value, Mapping) or _has_named_columns(value) or (_is_arrow(value) and not is_column)


def _has_named_columns(value: Any) -> bool:
    return hasattr(value, "to_numpy") and hasattr(value, "columns") and getattr(value, "ndim", 2) == 2


def _is_arrow(value: Any) -> bool:
    return hasattr(value, "__arrow_c_stream__") or hasattr(value, "__arrow_c_array__")


def columns_of(table: Any) -> Columns:
    """Without its index."""
    if isinstance(table, np.ndarray):
        return [(name, table[name]) for name in table.dtype.names or ()]
    if hasattr(table, "items"):
        return [(str(name), column) for name, column in table.items()]
    if _has_named_columns(table):
        return [(str(name), table[name]) for name in table.columns]
    try:
        arrow = importlib.import_module("pyarrow").table(table)
    except ImportError:
        raise InputError(f"A {type(table).__name__} is read with pyarrow. Install that.") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"This {type(table).__name__} is no table with named columns: {error}") from None
    return list(zip(arrow.column_names, arrow.columns, strict=True))


def index_of(table: Any) -> Columns:
    """The levels of a pandas index that have a name or hold times."""
    index: Any = getattr(table, "index", None)
    if not hasattr(index, "nlevels"):
        return []
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    named = [("time" if level.name is None and _is_time(level) else level.name, level) for level in levels]
    return [
        (str(name), level)
        for name, level in named
        if name is not None and name not in getattr(table, "columns", [])
    ]


def run_starts(table: Any) -> list[int]:
    """The rows at which an index such as (run, t) starts a new run."""
    index: Any = getattr(table, "index", None)
    changes = (
        [np.flatnonzero(np.diff(codes)) + 1 for codes in index.codes] if hasattr(index, "levels") else []
    )
    return sorted({int(row) for rows in changes if 2 * len(rows) < len(index) for row in rows})


def table_of(name: str, columns: Columns, starts: list[int]) -> Fields:
    if not columns:
        raise InputError(f"{name} has no columns. Give the logged states and inputs.")
    typed = [_typed(column, f"{name}: column '{title}'") for title, column in columns]
    for (title, _), (values, _) in zip(columns, typed, strict=True):
        if values.shape != typed[0][0].shape or values.ndim != 1:
            raise InputError(f"{name}: column '{title}' must be 1-D, and as long as the others.")
    return {
        "name": name,
        "columns": [title for title, _ in columns],
        "values": np.array([values for values, _ in typed]).T,
        "types": [kind for _, kind in typed],
        "run_starts": starts,
    }


def _is_time(column: Any) -> bool:
    kinds = ("time", "date", "datetime", "timedelta", "period")
    return column.dtype.kind in "mM" or getattr(column, "inferred_type", "") in kinds


def _zone_of(column: Any) -> Any:
    """As pandas, polars and Arrow tell it."""
    kind = getattr(column, "dtype", getattr(column, "type", None))
    kind = getattr(kind, "pyarrow_dtype", kind)
    return getattr(kind, "tz", None) or getattr(kind, "time_zone", None)


def _typed(column: Any, name: str) -> tuple[Array, Fields]:
    zone = _zone_of(column)
    kind = getattr(getattr(column, "dtype", None), "kind", "")
    try:
        cells = np.asarray(
            column,
            dtype=f"{kind}8[ns]" if kind in ("m", "M") and not isinstance(column, np.ndarray) else None,
        )
    except ValueError:
        raise InputError(f"{name} must be 1-D, and as long as the others.") from None
    if cells.dtype.kind in "mM":
        return _seconds(cells, zone is not None)
    # From 2⁵³ on, neighbouring labels would be one number.
    if not (cells.dtype.kind in "iu" and cells.size > 1 and _are_long_labels(cells)):
        try:
            return numbers(column, name), {}
        except InputError:
            pass
    text = [
        "" if cell is None else cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
        for cell in cells.ravel()
    ]
    return np.full(cells.shape, np.nan), {"kind": "text", "text": text}


def _are_long_labels(cells: Any) -> bool:
    return int(cells.max()) >= 2**53 and bool((cells[1:] == cells[:-1]).any())


def _seconds(times: Any, is_utc: bool) -> tuple[Array, Fields]:
    """Dates count from the first, to keep their nanoseconds."""
    second = np.timedelta64(1, "s")
    if times.dtype.kind == "m":
        return times / second, {"kind": "duration"}
    times = times.astype(np.promote_types(times.dtype, "M8[s]"))
    epoch = np.datetime64(0, "s")
    first = next(iter(times[~np.isnat(times)]), epoch)
    return (times - first) / second, {
        "kind": "utc_date" if is_utc else "date",
        "origin": (first - epoch) / second,
    }
