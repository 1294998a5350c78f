"""fit, design, verify and identify."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import ArrayLike

from . import _core, _logs, _models
from ._arrays import Array, matrix, vector
from ._errors import DesignError, DesignWarning, InputError
from ._logs import Fields
from ._options import DesignOptions, IdentifyOptions, LogOptions, VerifyOptions, normalised
from ._results import Design, Excitation, Posterior, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

Announced = TypeVar("Announced", bound=Result)


def design(x: Any = None, u: Any = None, *, models: Any = None, **options: Unpack[DesignOptions]) -> Design:
    """The gain with the lowest expected LQR cost over the plants that the data allow, for u = −Kx.

    Parameters
    ----------
    x, u
        States and inputs, a row a sample: row t holds x[t] and the u[t] applied after it, and u may lack the
        last row. Each is one array or a list of rollouts. Or leave out u, and give as x a DataFrame or a
        log's path, or a list of them; or a FittedPlant.
    models
        In place of data, plants that one gain must serve: (A, B) or (A, B, noise_cov), each a matrix or a
        stack of them; a discrete python-control system; a list of either; a ModelSet or a Posterior; or the
        path of a models file.
    Q, R
        The weights: a number, a diagonal or a matrix. Both default to 1.
    state, input
        A table's columns, or names for those of x and u.
    controller
        "static", "dynamic", "p", "pi", "pd" or "pid". A PID needs no weights, and its gains are in ``pid``.
    max_sensitivity, gain_margin, phase_margin, max_input_noise, response_time
        Goals, which can take the place of weights.
    track
        States whose reference changes at run time. ``Controller`` and the exports then follow it.
    for_
        A firmware, such as "klipper", whose own PID is tuned. Its settings are in the result's ``pid``.
    compare
        The present tuning, to judge on the same plants: (kp, ki) or (kp, ki, kd), or a Design or its file.
    strict
        Raise DesignError unless the status is "ok".
    progress
        Called as progress(stage, fraction done). An exception from it ends the work.
    **options
        The flags of ``bayeslqr design``, with underscores, and ``from_`` for ``--from``: dt, rate, lags,
        offset, setpoint, integral, max_state, max_input, method, samples, seed and the rest.

    Raises
    ------
    InputError
        For bad input. Good input that yields no gain gives a warning, and a Design whose K raises.
    """
    settings = normalised("design", options)
    return _announced(_designed(_source(x, u, models, settings), settings), settings)


def verify(
    x: Any = None,
    u: Any = None,
    gain: Any = None,
    *,
    pid: ArrayLike | None = None,
    models: Any = None,
    **options: Unpack[VerifyOptions],
) -> Design:
    """The verdict on a given gain for u = −Kx, over the plants that the data allow or over ``models``.

    ``gain`` is a matrix; or a Design or its file, judged with its own rates, integrals, x0 and u0,
    and under its own delay, gain drift, load and period unless the options replace them.
    ``pid`` is (kp, ki), then perhaps kd and the filter time, with a row for each loop.
    The other arguments are those of ``design``.
    """
    settings = normalised("verify", options)
    return _announced(_verified(_source(x, u, models, settings), gain, pid, settings), settings)


def identify(x: Any, u: Any = None, **options: Unpack[IdentifyOptions]) -> Posterior:
    """The posterior over the plant: its centre, and ``samples`` draws. The arguments are ``design``'s."""
    settings = normalised("identify", options)
    return _announced(Posterior(_core.identify(_logs.read(x, u, settings), settings)), settings)


def fit(x: Any, u: Any = None, **options: Unpack[IdentifyOptions]) -> FittedPlant:
    """Fits a log once, for any number of designs. The arguments are ``identify``'s."""
    settings = normalised("fit", options)
    return _announced(FittedPlant(_logs.read(x, u, settings), settings), settings)


def excite(
    x: Any = None,
    u: Any = None,
    *,
    amplitude: ArrayLike,
    duration: float | None = None,
    levels: ArrayLike | None = None,
    **options: Unpack[DesignOptions],
) -> Excitation:
    """The signal to add to the inputs in the next run, for the loop that ``design`` would give.

    ``amplitude`` is the largest size that is safe, for all the inputs or for each. ``duration`` is in
    seconds, and by default as long as is likely to be enough. Without a log, give ``dt`` and
    ``response_time``. With ``levels`` of the input, the signal visits each in turn, and is the whole input.
    """
    settings = normalised("excite", options) | {
        "amplitude": vector(amplitude, "amplitude"),
        "duration": duration,
        "levels": None if levels is None else matrix(levels, "levels"),
    }
    plant = (
        x if x is None or isinstance(x, FittedPlant) else FittedPlant(_logs.read(x, u, settings), settings)
    )
    result = Excitation(*_core.excite(None if plant is None else plant._fitted, settings))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


class FittedPlant(Result):
    """The posterior over a plant, with the log's ``warnings`` and the centre ``model``. It never changes.

    Its methods give the same results as the functions do from the log. Options on the log and the posterior
    belong to ``fit``, but ``confidence``, ``samples`` and ``seed`` may differ here.
    """

    def __init__(self, data: Fields, settings: Fields) -> None:
        self._data = data
        self._fitted = _core.FittedPlant(data, settings)
        fields = self._fitted.fields()
        super().__init__({**fields, **deepcopy({key: data[key] for key in ("states", "inputs", "dt")})})

    def design(self, **options: Unpack[DesignOptions]) -> Design:
        """As ``bayeslqr.design``."""
        settings = normalised("design", options)
        return _announced(_designed(self, settings), settings)

    def verify(
        self, gain: Any = None, *, pid: ArrayLike | None = None, **options: Unpack[VerifyOptions]
    ) -> Design:
        """As ``bayeslqr.verify``."""
        settings = normalised("verify", options)
        return _announced(_verified(self, gain, pid, settings), settings)

    def __repr__(self) -> str:
        return self._fitted.summary().rstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        # The log and the options, which every later version can fit again.
        return FittedPlant, (self._data, self._fitted.fields()["settings"]["options"])


def _tuning(given: Any, name: str) -> str | Array:
    """The JSON of a Design or of its file, or a row of PID gains for each loop."""
    if _logs.is_path(given):
        return Path(given).read_text(encoding="utf-8")
    return given.to_json() if isinstance(given, Design) else matrix(given, name)


def _result(source: Fields | FittedPlant, settings: Fields, work: Callable[[Any], str]) -> Design:
    if "compare" in settings:
        settings["compare"] = _tuning(settings["compare"], "compare")
    if not isinstance(source, FittedPlant):
        return Design(work(source), source)
    for name in LogOptions.__annotations__:
        if name.rstrip("_") in settings:
            raise InputError(f"{name}= says how to read the log. Give it to fit, and leave it out here.")
    return Design(work(source._fitted), source._data, source._fitted)


def _designed(source: Fields | FittedPlant, settings: Fields) -> Design:
    return _result(source, settings, lambda plant: _core.design(plant, settings))


def _verified(source: Fields | FittedPlant, gain: Any, pid: ArrayLike | None, settings: Fields) -> Design:
    if (gain is None) == (pid is None):
        raise InputError(
            "The gain is missing, or is given twice. Give gain=, with a matrix or a Design, or pid=."
        )
    if pid is not None or isinstance(gain, Design) or _logs.is_path(gain):
        tuning = _tuning(gain if pid is None else pid, "pid")
        return _result(source, settings, lambda plant: _core.verify_design(plant, tuning, settings))
    return _result(source, settings, lambda plant: _core.verify(plant, matrix(gain, "gain"), settings))


def _source(x: Any, u: Any, models: Any, settings: Fields) -> Fields | FittedPlant:
    if isinstance(x, FittedPlant) and u is None and models is None:
        return x
    first = x[0] if isinstance(x, (list, tuple)) and x else x
    if models is None and u is None and (isinstance(x, Posterior) or _models.is_system(first)):
        x, models = None, x
    if (models is None) == (x is None) or (models is not None and u is not None):
        raise InputError("Give either data, as (x, u) or a table, or models=.")
    if models is None:
        return _logs.read(x, u, settings)
    fields = _models.to_fields(models.samples if isinstance(models, Posterior) else models)
    return _core.labelled(fields, settings)


def _announced(result: Announced, settings: Fields) -> Announced:
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    if result.status != "ok":
        verdict = DesignWarning(result.status, result.reason or "", casts_doubt=True)
        if settings.get("strict"):
            raise DesignError(str(verdict), result)
        warnings.warn(verdict, stacklevel=3)
    return result
