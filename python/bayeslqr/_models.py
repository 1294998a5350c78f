"""Sets of plants. python-control's systems are recognised, and the package is never imported."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, matrix, numbers
from ._errors import InputError
from ._logs import Fields, is_path


@dataclass(frozen=True, eq=False, repr=False)
class ModelSet:
    """Plants x⁺ = Ax + Bu + w, w ~ N(0, noise_cov), stacked along the first axis.

    The last ``hidden_states`` states of A are the model's memory, which a gain cannot see.
    ``warnings`` are those on the log that they came from, and pass on to a design.
    """

    A: Array
    B: Array
    noise_cov: Array | None = None
    states: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    dt: float | None = None
    hidden_states: int = 0
    rates: dict[str, Any] | None = None
    sources: list[dict[str, str]] = field(default_factory=list)
    warnings: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def from_json(cls, text: str) -> ModelSet:
        """Reads the format bayeslqr-models/1."""
        return from_fields(_core.models_from_json(text.encode(), "JSON"))

    def to_json(self) -> str:
        """The file that ``bayeslqr design --models`` reads."""
        return _core.models_to_json(to_fields(self))

    def __len__(self) -> int:
        return len(self.A)

    def __repr__(self) -> str:
        return f"<ModelSet: {len(self)} models, states {self.states}, inputs {self.inputs}, dt {self.dt}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelSet.from_json, (self.to_json(),)


def from_fields(fields: Fields) -> ModelSet:
    models = fields["models"]
    noises = [
        np.eye(len(model["A"])) if model["noise_cov"] is None else model["noise_cov"] for model in models
    ]
    A, B = (np.array([model[key] for model in models]) for key in "AB")
    rest = ("states", "inputs", "dt", "hidden_states", "rates", "sources", "warnings")
    return ModelSet(A, B, np.array(noises), **{key: fields[key] for key in rest})


def is_system(value: object) -> bool:
    return hasattr(value, "dt") and (hasattr(value, "A") or hasattr(value, "num"))


def to_fields(models: Any) -> Fields:
    """The library's model set, from any of the forms that ``design`` lists."""
    if isinstance(models, ModelSet):
        return {**vars(models), "models": _stack((models.A, models.B, models.noise_cov), "models")}
    if is_path(models):
        return _core.models_from_json(Path(models).read_bytes(), str(models))
    if is_system(models) or isinstance(models, Mapping) or not hasattr(models, "__iter__"):
        models = [models]
    elif not isinstance(models, tuple):
        models = list(models)
    if len(models) > 0 and _is_matrix(models[0], within_tuple=isinstance(models, tuple)):
        return {"models": _stack(models, "models")}
    fields: Fields = {"models": []}
    for index, model in enumerate(models):
        place = f"models[{index}]"
        if is_system(model):
            _add_system(fields, model, place)
        elif isinstance(model, Mapping):
            fields["models"] += _stack([model.get(key) for key in ("A", "B", "noise_cov")], place)
        else:
            fields["models"] += _stack(model, place)
    return fields


def _is_matrix(item: Any, within_tuple: bool) -> bool:
    return isinstance(item, np.ndarray) or np.isscalar(item) or (within_tuple and isinstance(item, list))


def _stack(parts: Any, place: str) -> list[Fields]:
    """(A, B) or (A, B, noise_cov): one model, or a stack in which a 2-D part serves all."""
    if (
        not isinstance(parts, (list, tuple))
        or len(parts) not in (2, 3)
        or parts[0] is None
        or parts[1] is None
    ):
        raise InputError(f"{place} must be (A, B), (A, B, noise_cov) or a discrete-time state-space system.")
    named = zip(("A", "B", "noise_cov"), parts, strict=False)
    arrays = {key: numbers(part, f"{place}: {key}") for key, part in named if part is not None}
    if arrays["B"].ndim == 1 and arrays["A"].size > 1:
        arrays["B"] = arrays["B"][:, None]
    counts = {len(array) for array in arrays.values() if array.ndim == 3} or {1}
    if len(counts) > 1:
        raise InputError(f"{place}: the stacks hold {sorted(counts)} models. Give them the same first axis.")
    return [
        {
            key: matrix(array[i] if array.ndim == 3 else array, f"{place}: {key}")
            for key, array in arrays.items()
        }
        for i in range(counts.pop())
    ]


def _add_system(fields: Fields, system: Any, place: str) -> None:
    if not hasattr(system, "A"):
        raise InputError(f"{place} is a transfer function. A gain needs states: use control.ss(sys).")
    if not system.dt:
        raise InputError(
            f"{place} is not a discrete-time system (dt={system.dt}). Discretise it at the controller's "
            "sample time: control.c2d(sys, dt), or sys.to_discrete(dt) in SciPy."
        )
    if system.dt is not True and not np.isclose(fields.setdefault("dt", float(system.dt)), system.dt, atol=0):
        raise InputError(f"{place} has dt={system.dt}, and another {fields['dt']}. Resample them alike.")
    fields.setdefault("states", getattr(system, "state_labels", None))
    fields.setdefault("inputs", getattr(system, "input_labels", None))
    fields["models"] += _stack((system.A, system.B), place)
