"""The result of checking one property."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native
from ._paths import Path
from ._schedulers import Scheduler
from ._spaces import StateSpace
from ._values import Number, Settings, Value, number_of, value_of
from .errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Result:
    """The value of a property, with all that was found on the way to it.

    `values` and `scheduler` are computed when they are first used, within the same limits.
    """

    def __init__(
        self,
        model: _native.Model,
        actions: Sequence[str] | None,
        text: str,
        settings: Settings,
        check: Callable[[Settings], _native.Outcome],
        everywhere: Callable[[Settings], list[object]] | None,
    ) -> None:
        self._model, self._actions, self._text, self._settings = model, actions, text, settings
        self._check, self._everywhere, self._inner = check, everywhere, check(settings)
        self.value: Value = value_of(self._inner.value(), settings.exact)
        """Whether it holds in all initial states, or its number in the first. None is undecided."""
        self.is_verified = self._inner.is_verified()
        """With `verify`, whether the strategies of a game passed."""
        self.shortfall = self._inner.shortfall()
        """If the bounds are further apart than was asked for, why. They still hold."""

    def _number(self) -> Number:
        plain = self._inner.value()
        if not isinstance(plain, tuple):
            raise InputError(f"the value of {self._text} is no number")
        return number_of(plain, self._settings.exact)

    @property
    def lower(self) -> float:
        """The true number is not below this."""
        return self._number().lower

    @property
    def upper(self) -> float:
        """The true number is not above this."""
        return self._number().upper

    @property
    def range(self) -> tuple[Number, Number] | None:
        """The least and the greatest number, if initial states differ or for a `range` filter."""
        ends, exact = self._inner.range(), self._settings.exact
        return (number_of(ends[0], exact), number_of(ends[1], exact)) if ends else None

    @cached_property
    def values(self) -> NDArray[Any]:
        """The value in each state, as an array of floats, Booleans or fractions."""
        import numpy as np

        if self._everywhere is None:
            raise UnsupportedError("the values of all states need a property in PRISM's syntax")
        values = [value_of(it, self._settings.exact) for it in self._everywhere(self._settings)]
        return np.array(values, object if any(isinstance(it, Fraction) for it in values) else None)

    @cached_property
    def scheduler(self) -> Scheduler:
        """An optimal scheduler, up to the width of the bounds, or the strategies of a game."""
        found = self._inner
        if not self._settings.verify:
            found = self._check(dataclasses.replace(self._settings, scheduler=True))
        if (inner := found.scheduler()) is None:
            raise UnsupportedError(f"{self._text} has no scheduler")
        return Scheduler(inner, StateSpace(found.space(), self._actions), self._model, self._text)

    @property
    def path(self) -> Path | None:
        """The counterexample to a false `A`, or the witness of a true `E`."""
        inner, what = self._inner.path(), "witness" if self.value else "counterexample"
        return Path(inner, f"A {what} for {self._text}") if inner else None

    @property
    def timelock(self) -> Path | None:
        """With clocks, the path to a state from which time cannot diverge, if one was met."""
        inner = self._inner.timelock()
        return Path(inner, "A timelock") if inner else None

    @property
    def listing(self) -> dict[int, Value]:
        """The states that a `print` filter lists, with their values."""
        return {state: value_of(it, self._settings.exact) for state, it in self._inner.listing()}

    @property
    def state_space(self) -> StateSpace:
        """The states that `path` and `listing` refer to. On the fly, they are not the model's."""
        return StateSpace(self._inner.space())

    @property
    def statistics(self) -> dict[str, float]:
        """The sizes of the automaton and the product, and the seconds of each stage."""
        return self._inner.statistics()

    def __bool__(self) -> bool:
        if not isinstance(self.value, bool):
            raise InputError(f"the value of {self._text} is neither true nor false")
        return self.value

    def __float__(self) -> float:
        return float(self._number().value)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else repr(self)

    def _repr_svg_(self) -> str | None:
        return path._repr_svg_() if (path := self.path) else None

    def __repr__(self) -> str:
        return f"{self._text}: {self._inner.text(self._settings.exact)}"
