"""The values of properties, and the options that they are found with."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, NamedTuple, Union, cast

from ._common import Limits, names


class Options(Limits, total=False):
    """The keywords of a check, beside those of `Limits`. They are flags of `ltlcheck verify`."""

    exact: bool
    """Give numbers as fractions."""
    epsilon: float | None
    """The widest that bounds may be. By default it is 1e-6 of the value."""
    relative: bool
    """Take `epsilon` as a share of the value, and insist on it."""
    fair: bool
    """Allow only fair schedulers."""
    assume: Iterable[str]
    """`A` and `E` range over the paths that satisfy these formulas."""
    bisimulation: bool
    """Check on the quotient that keeps the property."""
    time_abstract: bool
    """With a deadline in continuous time, choices may not depend on the clock."""
    verify: bool
    """In a game, model check the strategies of both sides."""
    via: Literal["generic", "dgra", "dra", "dpa"]
    """In a game, the kind of automaton that formulas are translated to."""


@dataclasses.dataclass(frozen=True)
class Settings:
    exact: bool = False
    epsilon: float | None = None
    relative: bool = False
    scheduler: bool = False
    verify: bool = False
    fair: bool = False
    assume: tuple[str, ...] = ()
    bisimulation: bool = False
    time_abstract: bool = False
    via: str = "generic"


def split(options: Options) -> tuple[Settings, Limits]:
    rest: dict[str, Any] = {**options, "assume": tuple(names(options.get("assume", ())))}
    own = {it.name: rest.pop(it.name) for it in dataclasses.fields(Settings) if it.name in rest}
    return Settings(**own), cast(Limits, rest)


class Number(NamedTuple):
    """A number that is sure to lie between two bounds. With `exact`, `value` is a fraction."""

    value: float | Fraction
    lower: float
    upper: float


class Curve(NamedTuple):
    """A Pareto curve, between the lines through these corners. Schedulers achieve the inner one."""

    inner: list[tuple[float | Fraction, float | Fraction]]
    outer: list[tuple[float | Fraction, float | Fraction]]


# None is a comparison that could not be decided.
Value = Union[bool, int, float, Fraction, Curve, None]


def number_of(plain: tuple[float, float, float, str | None], exact: bool) -> Number:
    value, lower, upper, fraction = plain
    is_fraction = exact and fraction is not None and "Infinity" not in fraction
    return Number(Fraction(str(fraction)) if is_fraction else value, lower, upper)


def value_of(plain: object, exact: bool) -> Value:
    if isinstance(plain, tuple):
        return number_of(plain, exact).value
    if isinstance(plain, list):
        lines = ([(number_of(x, exact)[0], number_of(y, exact)[0]) for x, y in it] for it in plain)
        return Curve(*lines)
    return cast(Value, plain)
