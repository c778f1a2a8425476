"""The two errors that users see as one message: bad input, and a run that failed."""

import difflib
from collections.abc import Iterable

from mobility.errors import InputError

__all__ = ["InputError", "MissingSettingError", "PartialRunError", "RunError", "unknown"]

_MOST_NAMES_LISTED = 25


class RunError(RuntimeError):
    """A run started and could not finish."""


class PartialRunError(RunError):
    """A run stopped early for `cause`. `kept` says where its results are, if anywhere."""

    def __init__(self, cause: str, kept: str = "") -> None:
        super().__init__(cause + kept)
        self.cause = cause


class MissingSettingError(InputError):
    """A setting that has no default was not given."""

    def __init__(self, key: str, about: str, advice: str = "Add --set") -> None:
        super().__init__(key, about, advice)
        self.key, self.about, self.advice = key, about, advice

    def __str__(self) -> str:
        return f"{self.key} is not set ({self.about}). {self.advice} {self.key}=..."


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = sorted(known)
    tails = [other for other in names if other.rpartition(".")[2] == name]
    if nearest := tails or difflib.get_close_matches(name.lower(), names, n=1):
        return InputError(f"unknown {what} '{name}'. Did you mean '{nearest[0]}'?")
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    listed = ", ".join(names[:_MOST_NAMES_LISTED]) or "none"
    return InputError(f"unknown {what} '{name}'. Known: {listed}{more}")
