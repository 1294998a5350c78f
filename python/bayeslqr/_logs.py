"""Arrays, DataFrames and paths, as the library's rollouts. pandas is recognised, and never imported."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, numbers
from ._errors import InputError

Fields = dict[str, Any]


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def read(x: Any, u: Any, options: Fields) -> Fields:
    if u is not None:
        return _from_arrays(x, u, options)
    logs = list(x) if isinstance(x, (list, tuple)) else [x]
    if logs and all(map(is_path, logs)):
        return _core.read_logs([os.fsencode(path) for path in logs], options)
    if logs and all(map(_has_columns, logs)):
        return _from_frames(logs, options)
    raise InputError("u is missing. Give states and inputs as (x, u), a DataFrame, a log's path, or models=.")


def _has_columns(value: Any) -> bool:
    structured = isinstance(value, np.ndarray) and value.dtype.names is not None
    return structured or hasattr(value, "columns") or isinstance(value, Mapping)


def _from_arrays(x: Any, u: Any, options: Fields) -> Fields:
    for key in ("time", "rollout"):
        if options.get(key):
            raise InputError(f"{key}= names a table's column. With (x, u), give dt= and lists of rollouts.")
    for key in ("exogenous", "join"):
        if options.get(key):
            raise InputError(f"{key}= is for tables. Give a DataFrame or a dict of columns, not (x, u).")
    several = _holds_rollouts(x) or _holds_rollouts(u)
    if several and not (hasattr(x, "__len__") and hasattr(u, "__len__") and len(x) == len(u)):
        raise InputError("x and u must list the same number of rollouts. Give one array a rollout in each.")
    tables = []
    state_names, input_names = options.get("state"), options.get("input")
    for index, (states, inputs) in enumerate(zip(x, u, strict=True) if several else [(x, u)]):
        place = f"[{index}]" if several else ""
        state_names, X = _signals(states, "x", place, state_names)
        input_names, U = _signals(inputs, "u", place, input_names)
        if len(X) < X.shape[1] and not several:
            raise InputError(f"x is {X.shape}, but a row must be a sample. Transpose it, and u if need be.")
        if len(U) == len(X) - 1:  # the last input starts no transition, so any value serves
            U = np.vstack([U, U[-1]])
        if len(U) != len(X):
            raise InputError(
                f"x{place} is {X.shape} and u{place} is {U.shape}. A row is a sample, so u needs as many "
                "rows as x, or one fewer."
            )
        clock = _index_column(states)
        values = np.column_stack([X, U, *(_seconds(times, {}) for times in clock.values())])
        tables.append(
            {"name": f"x{place}, u{place}", "columns": [*state_names, *input_names, *clock], "values": values}
        )
    return _core.from_tables(tables, {**options, "state": state_names, "input": input_names})


def _holds_rollouts(value: Any) -> bool:
    """A list of 1-D arrays is rows if that gives more rows than columns, and otherwise scalar rollouts."""
    if not isinstance(value, (list, tuple)):
        return getattr(value, "ndim", 0) == 3 and len(value) > 0
    if not value or not hasattr(value[0], "__len__") or getattr(value[0], "ndim", 1) == 0:
        return False
    if numbers(value[0], "The first rollout").ndim > 1:
        return True
    return 1 < len(value[0]) >= len(value) or any(np.size(item) != len(value[0]) for item in value)


def _signals(value: Any, letter: str, place: str, given: list[str] | None) -> tuple[list[str], Array]:
    values = numbers(value, letter + place)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(f"{letter}{place} has the shape {values.shape}. Give a row for each sample.")
    values = values.reshape(len(values), -1)
    labels = list(getattr(value, "columns", [getattr(value, "name", None)]))
    if not all(isinstance(label, str) and label for label in labels):
        labels = [f"{letter}{j + 1}" for j in range(values.shape[1])]
    elif given:
        if not set(given) <= set(labels):
            raise InputError(f"{letter}{place} has the columns {labels}, not {given}. Rename them.")
        return given, values[:, [labels.index(name) for name in given]]
    if given and len(given) != values.shape[1]:
        raise InputError(f"{letter}{place} has {values.shape[1]} columns, named {given}. Give one name each.")
    return given or labels, values


def _index_column(frame: Any) -> dict[str, Any]:
    """A DataFrame's index as a column, where it has a name or holds times."""
    index: Any = getattr(frame, "index", None)
    if not hasattr(index, "dtype"):
        return {}
    name = index.name if index.name is not None else "time" if index.dtype.kind in "mM" else None
    return {} if name is None or name in getattr(frame, "columns", []) else {str(name): index}


def _seconds(column: Any, origins: dict[bool, Any]) -> Array:
    """Numbers as they are, and times in seconds from the first that ``origins`` saw. Text is NaN."""
    try:
        return numbers(column, "")
    except InputError:
        pass
    try:
        spans = getattr(getattr(column, "dtype", None), "kind", "") == "m"
        times = np.asarray(column, dtype="timedelta64[ns]" if spans else "datetime64[ns]")
        origin = origins.setdefault(spans, times[~np.isnat(times)][0])
        return np.asarray((times - origin) / np.timedelta64(1, "s"), dtype=np.float64)
    except (TypeError, ValueError, IndexError, OverflowError):
        return np.full(len(column), np.nan)


def _columns(frame: Any) -> list[tuple[str, Any]]:
    if isinstance(frame, np.ndarray):
        return [(name, frame[name]) for name in frame.dtype.names or ()]
    pairs = frame.items() if hasattr(frame, "items") else ((name, frame[name]) for name in frame.columns)
    return [(str(name), column) for name, column in [*pairs, *_index_column(frame).items()]]


def _from_frames(frames: list[Any], options: Fields) -> Fields:
    # Text is an error in a state or an input, and harmless in a column that is not used.
    defaults = {"state": r"x\d+", "input": r"u\d*", "exogenous": "(?!)"}
    signal = "|".join("|".join(map(re.escape, options.get(key, ()))) or defaults[key] for key in defaults)
    tables = []
    shared_origins: dict[bool, Any] = {}
    for index, frame in enumerate(frames):
        table = "the table" if len(frames) == 1 else f"table {index}"
        columns = _columns(frame)
        values = []
        for name, column in columns:
            if np.ndim(column) != 1 or len(column) != len(columns[0][1]):
                raise InputError(f"{table}: column '{name}' must be 1-D, and as long as the others.")
            if name == options.get("rollout"):
                values.append(np.unique(np.asarray(column).astype(str), return_inverse=True)[1].astype(float))
            elif re.fullmatch(signal, name):
                values.append(numbers(column, f"{table}: column '{name}'"))
            else:
                values.append(_seconds(column, shared_origins if options.get("join") else {}))
        if not values:
            raise InputError(f"{table} has no columns. Give the logged states and inputs.")
        tables.append({"name": table, "columns": [name for name, _ in columns], "values": np.array(values).T})
    return _core.from_tables(tables, options)
