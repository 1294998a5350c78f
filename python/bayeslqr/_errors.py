"""What the package raises, and what it warns with."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the place and the cure."""


class DesignError(RuntimeError):
    """The input was well formed, but there is no gain, or ``strict=True`` met a doubtful one.

    ``result`` is the Design or the Posterior.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True)
class Cure:
    """What to do about a warning: in words, the flag to give or change, and whether to record more."""

    text: str | None = None
    flag: str | None = None
    needs_data: bool = False


class DesignWarning(UserWarning):
    """Something to know about the data or the result.

    ``code`` is stable, such as "weak-excitation". ``message`` says what was found and what to do, ``columns``
    are the states and inputs concerned, and ``casts_doubt`` is whether it keeps a design from being ok.
    """

    cure = Cure()

    def __init__(
        self, code: str, message: str, columns: Iterable[str] = (), casts_doubt: bool = False
    ) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.columns = list(columns)
        self.casts_doubt = casts_doubt

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"
