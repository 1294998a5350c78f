"""The keyword options: the command's flags, with underscores. None always means the default."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import matrix, vector
from ._logs import Fields, is_path

Columns = str | int | Sequence[str | int]
Method = Literal[
    "expected-cost",
    "sequential-sdp",
    "common-lyapunov",
    "nominal",
    "worst-case",
    "h2-hinf",
    "alternate-r",
    "alternate-s",
    "lspi",
]


class LogOptions(TypedDict, total=False):
    state: Columns | None
    input: Columns | None
    rollout: str | int | None
    time: str | int | None
    dt: float | None
    from_: float | None
    to: float | None
    rate: Columns | None
    rate_cutoff: float | None
    shift: Mapping[str, int] | str | Sequence[str] | None
    exogenous: Columns | None
    unwrap: Columns | None
    join: bool | None
    sheet: str | None
    logged_setpoint: Columns | None


class IdentifyOptions(LogOptions, total=False):
    noise_cov: ArrayLike | None
    prior: Mapping[str, Any] | str | PathLike[str] | None
    sampler: Literal["exact", "gibbs"] | None
    confidence: float | None
    lags: int | Literal["auto"] | None
    offset: bool | Literal["on", "off", "auto"] | None
    friction: bool | Literal["on", "off", "auto"] | None
    dead_zone: bool | Literal["on", "off", "auto"] | None
    curve: bool | Literal["on", "off", "auto"] | None
    stiction: bool | Literal["on", "off", "auto"] | None
    rate_limit: bool | Literal["on", "off", "auto"] | None
    smooth_input: bool | Literal["on", "off", "auto"] | None
    samples: int | None
    seed: int | None
    threads: int | None
    strict: bool
    progress: Callable[[str, float], object] | None


class VerifyOptions(IdentifyOptions, total=False):
    Q: ArrayLike | None
    R: ArrayLike | None
    max_state: ArrayLike | None
    max_input: ArrayLike | None
    setpoint: ArrayLike | None
    range: ArrayLike | None
    integral: Columns | None
    validate: int | None
    disturbance: ArrayLike | None
    disturbance_time: float | None
    delay: ArrayLike | None
    gain_drift: float | None
    control_period: float | None
    max_sensitivity: float | None
    gain_margin: float | None
    phase_margin: float | None
    max_input_noise: ArrayLike | None
    response_time: float | None
    track: Columns | None
    move: ArrayLike | None
    max_overshoot_size: ArrayLike | None
    full_power: float | None
    max_overshoot: float | None
    setpoint_weight: float | Literal["auto"] | None
    step: ArrayLike | None
    input_min: ArrayLike | None
    input_max: ArrayLike | None
    cascade: Columns | None
    notch_settings: ArrayLike | None
    feedforward: Columns | None
    for_: str | None
    compare: Any


class DesignOptions(VerifyOptions, total=False):
    controller: Literal["static", "dynamic", "p", "pi", "pd", "pid"] | None
    order: int | Literal["auto"] | None
    notch: int | None
    schedule: bool | None
    method: Method | None
    pool: int | None
    tolerance: float | None
    max_iterations: int | None
    hull: bool | None
    start: Literal["common-lyapunov", "stabilising"] | None
    radii: Literal["bootstrap", "posterior"] | None
    radii_scale: float | None


_COMMA = re.compile(r",(?![^(\[]*[)\]])")  # but not one in brackets
_FLAG_SPELLINGS = {"q": "Q", "r": "R", "from": "from_", "for": "for_"}
_WORDS = {"auto": None, "on": True, "off": False}
_TASKS = {
    "fit": 0,
    "identify": 0,
    "verify": 1,
    "design": 2,
    "excite": 2,
}  # each takes the options of those before it
_OPTIONS = {_FLAG_SPELLINGS.get(row[0], row[0]): row[1:] for row in _core.options()}


def accepted(function: str) -> list[str]:
    """The library's own list. The classes above repeat it for type checkers, and are tested against it."""
    names = [name for name, (_, _, task) in _OPTIONS.items() if task <= _TASKS[function]]
    return [*names, "threads", "strict", "progress"] + ["compare"] * (_TASKS[function] > 0)


def normalised(function: str, given: Mapping[str, Any]) -> Fields:
    """The options in the types that the extension reads. The library checks their values."""
    known = accepted(function)
    options = {}
    for spelling, value in given.items():
        name = _FLAG_SPELLINGS.get(spelling, spelling)
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            cure = f"Did you mean '{near[0]}'?" if near else f"Its options are {', '.join(known)}."
            raise TypeError(f"{function}() has no option '{spelling}'. {cure}")
        if name != spelling and name in given:
            raise TypeError(f"{function}() got both '{name}' and '{spelling}'. Give one.")
        if value is not None:
            options[name.rstrip("_")] = _converted(name, value)
    return options


def _converted(name: str, value: Any) -> Any:
    kind, words, _ = _OPTIONS.get(name, ("scalar", "", 0))
    if isinstance(value, np.generic):
        value = value.item()
    if kind == "matrix":
        return matrix(value, name)
    if kind == "vector":
        return vector(value, name)
    if name == "shift" and isinstance(value, Mapping):
        return [f"{column}={rows}" for column, rows in value.items()]
    if name == "setpoint_weight" and not isinstance(value, Mapping):
        return {"tuned": True} if value == "auto" else {"value": value}
    if kind == "columns":
        names = _COMMA.split(value) if isinstance(value, str) else [value] if np.isscalar(value) else value
        return [str(column) for column in names]
    if kind == "column" and isinstance(value, int):
        return str(value)
    if kind == "prior" and is_path(value):
        return _core.prior_from_json(Path(value).read_bytes(), str(value))
    if kind == "prior":
        return _core.prior_from_json(json.dumps(value, default=lambda array: array.tolist()).encode(), name)
    if isinstance(value, str):
        return _WORDS.get(value, value) if value in words.split("|") else value
    return int(value) if isinstance(value, float) and value.is_integer() else value  # samples=1e4
