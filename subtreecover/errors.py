"""The exceptions that the package raises."""

from typing import Any


class Error(Exception):
    """The base of every error that subtreecover raises."""


class InputError(Error, ValueError):
    """The input is not valid. The message names the cause and the place."""


class LimitError(Error):
    """The input, or a number that follows from it, is past a stated limit."""


class VerificationError(Error):
    """A result failed its check. The message gives the cause."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver.

    Attributes
    ----------
    result
        What the call would have returned had its time run out just then.
    """

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result
