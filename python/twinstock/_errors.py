"""Exceptions and warnings."""

import sys
import warnings
from typing import Any


class InputError(ValueError):
    """The input was refused, or needs too much memory. The program exits with 2."""


class NoAnswer(RuntimeError):
    """The question was understood, but an answer is missing. The program exits with 3.

    `status` says why, such as "not_converged" or "infeasible". `result` has what was found, if anything.
    """

    def __init__(self, message: str, status: str, result: Any = None) -> None:
        super().__init__(message, status, result)
        self.status = status
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


class TwinstockWarning(UserWarning):
    """Something to know before relying on an answer."""


def warn(message: str) -> None:
    """Points at the user's own call."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == "twinstock":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, TwinstockWarning, stacklevel=level)
