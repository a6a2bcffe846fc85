"""Formulas and words."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from . import _native
from ._common import Letter, names
from .errors import InputError


class Formula:
    """An LTL formula. A plain text serves as well, unless it needs one of these arguments.

    With `finite` it is about finite words, and `next` says whether a bare X needs a next letter.
    Each of `propositions` is a name, even if it looks like operators, as `Goal` does.
    """

    def __init__(
        self,
        text: str,
        *,
        syntax: Literal["auto", "lbt", "spin", "prism"] = "auto",
        finite: bool = False,
        next: Literal["auto", "strong", "weak"] = "auto",
        propositions: Iterable[str] = (),
    ) -> None:
        self.text, self.finite = text, finite
        self._reading = (syntax, next if finite else "strong", list(names(propositions)))
        self._inner, warning = _native.Formula.parse(text, *self._reading)
        if warning:
            warnings.warn(warning, stacklevel=2)

    @property
    def propositions(self) -> list[str]:
        """Their names, in the order of their first appearance."""
        return self._inner.propositions()

    def _language(self) -> _native.Language:
        return self._inner.language(self.finite)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_inner"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._inner = _native.Formula.parse(self.text, *self._reading)[0]

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def formula_of(given: str | Formula, finite: bool = False, declared: Iterable[str] = ()) -> Formula:
    if isinstance(given, Formula):
        if finite and not given.finite:
            raise InputError("on finite words, a Formula needs finite=True")
        return given
    return Formula(given, finite=finite, propositions=declared)


class Word(NamedTuple):
    """The letters of `prefix`, and then those of `cycle` for ever. A finite word has no cycle."""

    prefix: list[frozenset[str]]
    cycle: list[frozenset[str]]


def word_of(letters: Sequence[list[list[str]]] | None) -> Word | None:
    return Word(*([frozenset(it) for it in part] for part in letters)) if letters else None


def listed(*parts: Iterable[Letter]) -> list[list[list[str]]]:
    return [[list(names(letter)) for letter in part] for part in parts]
