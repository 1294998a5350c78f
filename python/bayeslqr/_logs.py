"""Arrays, tables and paths, as the library's rollouts. pandas is recognised, and never imported."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, numbers
from ._errors import InputError
from ._tables import Fields as Fields
from ._tables import columns_of, index_of, is_table, run_starts, table_of


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def read(x: Any, u: Any, options: Fields) -> Fields:
    if u is not None:
        return _from_arrays(x, u, options)
    logs = list(x) if isinstance(x, (list, tuple)) else [x]
    if logs and all(map(is_path, logs)):
        return _core.read_logs([os.fsencode(path) for path in logs], options)
    if logs and all(map(is_table, logs)):
        return _from_frames(logs, options)
    raise InputError(
        f"u is missing, and x is no table with named columns: its type is {type(x).__name__}. Give states "
        "and inputs as (x, u), a DataFrame, an Arrow table, a log's path, or models=."
    )


def _from_arrays(x: Any, u: Any, options: Fields) -> Fields:
    for key in ("time", "rollout"):
        if options.get(key):
            raise InputError(f"{key}= names a table's column. With (x, u), give dt= and lists of rollouts.")
    for key in ("exogenous", "logged_setpoint", "join"):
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
        named = {**options, "state": state_names, "input": input_names}
        of_x, of_u = list(zip(state_names, X.T, strict=True)), list(zip(input_names, U.T, strict=True))
        if not _have_one_index(states, inputs):
            if several or not (index_of(states) and index_of(inputs)):
                raise InputError(
                    f"x{place} and u{place} have different indexes. To align one run by its time, give both "
                    "an index of that. To pair them row by row, give their .to_numpy()."
                )
            parts = [table_of("x", of_x + index_of(states), []), table_of("u", of_u + index_of(inputs), [])]
            return _core.from_tables(parts, {**named, "join": True})
        if len(U) == len(X) - 1:  # the last input starts no transition, so any value serves
            U = np.vstack([U, U[-1]])
        if len(U) != len(X):
            raise InputError(
                f"x{place} is {X.shape} and u{place} is {U.shape}. A row is a sample, so u needs as many "
                "rows as x, or one fewer."
            )
        columns = (
            of_x
            + list(zip(input_names, U.T, strict=True))
            + (index_of(states) or (index_of(inputs) if len(inputs) == len(X) else []))
        )
        tables.append(table_of(f"x{place}, u{place}", columns, run_starts(states)))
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
    is_plain = hasattr(value, "index") or not is_table(value)
    columns = [] if is_plain else columns_of(value)
    values = (
        numbers(value, letter + place)
        if is_plain
        else np.array([numbers(column, letter + place) for _, column in columns]).T
    )
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(f"{letter}{place} has the shape {values.shape}. Give a row for each sample.")
    values = values.reshape(len(values), -1)
    labels = [name for name, _ in columns] or list(getattr(value, "columns", [getattr(value, "name", None)]))
    if not all(isinstance(label, str) and label for label in labels):
        labels = [f"{letter}{j + 1}" for j in range(values.shape[1])]
    elif given:
        if not set(given) <= set(labels):
            raise InputError(f"{letter}{place} has the columns {labels}, not {given}. Rename them.")
        return given, values[:, [labels.index(name) for name in given]]
    if given and len(given) != values.shape[1]:
        raise InputError(f"{letter}{place} has {values.shape[1]} columns, named {given}. Give one name each.")
    return given or labels, values


def _have_one_index(x: Any, u: Any) -> bool:
    """u may lack the last row."""
    first, second = getattr(x, "index", None), getattr(u, "index", None)
    if not (hasattr(first, "nlevels") and hasattr(second, "nlevels")):
        return True
    x_index: Any = first
    return len(x) - len(u) in (0, 1) and bool(x_index[: len(u)].equals(second))


def _from_frames(frames: list[Any], options: Fields) -> Fields:
    tables = [
        table_of(
            "the table" if len(frames) == 1 else f"table {number}",
            columns_of(frame) + index_of(frame),
            run_starts(frame),
        )
        for number, frame in enumerate(frames)
    ]
    return _core.from_tables(tables, options)
