"""The exceptions of this package. Each is an `Error`."""

from __future__ import annotations


class Error(Exception):
    """There is no answer. If the cause lies in a text, it has a `line` and a `column`, from 1."""

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.line, self.column = line, column


class InputError(Error, ValueError):
    """An argument is wrong."""


class ParseError(InputError):
    """A formula, model, property or other text is wrong, at a place that the message shows."""


class UnsupportedError(InputError):
    """The input uses something that is known, and not offered."""


class FileError(Error, OSError):
    """A file cannot be read or written."""


class LimitError(Error):
    """The work reached a limit."""


class TimeLimitError(LimitError, TimeoutError):
    """The `timeout` ran out."""
