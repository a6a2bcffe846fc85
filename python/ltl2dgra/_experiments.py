"""Properties over ranges of constants."""

from __future__ import annotations

import pathlib
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._common import Constants, File, extension, names, save, settings
from ._loading import Request
from ._values import Options, Value, split, value_of
from .errors import Error, InputError

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Row(NamedTuple):
    """One result. A number has bounds, and one that failed has an `error` and no value."""

    constants: dict[str, Value]
    property: str
    value: Value
    lower: float | None
    upper: float | None
    error: str | None


def experiment(
    path: File,
    constants: Constants,
    check: Iterable[str] = (),
    *,
    properties: File | None = None,
    on_the_fly: bool = False,
    **options: Unpack[Options],
) -> Experiment:
    """Checks the model in a file for each combination of the values of `constants`.

    A range is a `range`, or a text such as "0:0.1:1". `check` has properties, or the names of some
    in the file `properties`. By default it is all of that file. A result that fails is warned of,
    and does not stop the others.
    """
    file, (own, limits) = None if properties is None else pathlib.Path(properties), split(options)
    request = Request(
        pathlib.Path(path), settings(constants), file, tuple(names(check)), on_the_fly
    )
    found = Experiment(_native.Results(request, own, limits), pathlib.Path(path).name, own.exact)
    if not found.rows:
        raise InputError("there is no property to check")
    for row in found.rows:
        if row.error:
            warnings.warn(f"with {row.constants}: {row.error}", stacklevel=2)
    return found


class Experiment:
    """The results of `experiment`, which are its `rows`."""

    def __init__(self, inner: _native.Results, title: str, exact: bool) -> None:
        self._inner, self._title, self._exact = inner, title, exact
        self.rows: list[Row] = []
        for point, name, plain, error in inner.rows():
            lower, upper = plain[1:3] if isinstance(plain, tuple) else (None, None)
            constants = {key: value_of(it, exact) for key, it in point}
            self.rows.append(Row(constants, name, value_of(plain, exact), lower, upper, error))

    def to_csv(self) -> str:
        """A table with a line for each row."""
        return self._inner.to_csv(self._exact)

    def to_svg(self) -> str:
        """A plot over the constant that has the most values."""
        return self._inner.to_svg(self._title)

    def save(self, path: File) -> None:
        """Writes a .csv or .svg file."""
        if extension(path) not in ("csv", "svg"):
            raise InputError("an experiment is saved as .csv or .svg")
        save(path, self.to_csv() if extension(path) == "csv" else self.to_svg())

    def _repr_svg_(self) -> str | None:
        try:
            return self.to_svg()
        except Error:
            return None

    def __repr__(self) -> str:
        return self.to_csv()
