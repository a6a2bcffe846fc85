"""What several modules share: limits, letters, files and pictures."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Iterable, Mapping
from typing import TypedDict, Union

from .errors import FileError, InputError, LimitError, UnsupportedError

File = Union[str, "os.PathLike[str]"]
# The propositions that hold, just one of them, or the truth of each.
Letter = Union[Iterable[str], Mapping[str, bool]]
Constants = Union[str, Mapping[str, object], None]


class Limits(TypedDict, total=False):
    """The keywords that bound a call. By default it has all cores, any time and any memory."""

    timeout: float | None
    """In seconds."""
    max_states: int | None
    max_pairs: int | None
    max_memory: int | None
    """The bytes of the whole process."""
    threads: int | None


def names(given: Letter) -> Iterable[str]:
    if isinstance(given, (set, frozenset, list, tuple)):
        return given
    if isinstance(given, str):
        return (given,)
    if isinstance(given, Mapping):
        return [name for name, holds in given.items() if holds]
    return given


def settings(constants: Constants) -> str:
    """Values for constants, as the command line has them."""

    def spelt(value: object) -> str:
        if isinstance(value, range) and value and value.step > 0:
            return f"{value[0]}:{value.step}:{value[-1]}"
        text = str(value)
        if "," in text or (isinstance(value, Iterable) and not isinstance(value, str)):
            raise InputError(
                f"{text} is no value or rising range, such as range(1, 4) or '0:0.1:1'"
            )
        return text.lower() if text in ("True", "False") else text

    if constants is None or isinstance(constants, str):
        return constants or ""
    return ",".join(f"{name}={spelt(value)}" for name, value in constants.items())


def extension(path: File) -> str:
    return pathlib.Path(path).suffix.removeprefix(".").lower()


def save(path: File, content: str | bytes) -> None:
    """The content is complete before the file is touched, so work that fails loses nothing."""
    try:
        pathlib.Path(path).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise FileError(f"cannot write {os.fspath(path)}: {error.strerror}") from error


def picture(draw: Callable[[], str]) -> str | None:
    """A notebook shows the plain text of what has no picture."""
    try:
        return draw()
    except (LimitError, UnsupportedError):
        return None
