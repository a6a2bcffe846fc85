"""Witnesses, counterexamples and random paths."""

from __future__ import annotations

from typing import NamedTuple

from . import _native
from ._common import File, extension, picture, save
from ._spaces import StateSpace


class Step(NamedTuple):
    """A position of a path. After any `delay`, the `action` leads to the next."""

    state: int
    variables: dict[str, int | bool]
    action: str | None
    delay: float | None
    clocks: dict[str, float]


class Nested(NamedTuple):
    """An operator on whose value at a position the verdict rests, with any path that shows it."""

    position: int
    property: str
    holds: bool
    path: Path | None


class Path:
    """The steps of `prefix`, and then those of `cycle` for ever. It may have no cycle."""

    def __init__(self, inner: _native.Path, title: str) -> None:
        self._inner, self._title, space = inner, title, StateSpace(inner.space())
        self.prefix, self.cycle = (
            [
                Step(state, space.variables(state), action, delay, dict(zip(space.clocks, clocks)))
                for state, action, delay, clocks, _ in part
            ]
            for part in inner.steps()
        )

    @property
    def nested(self) -> list[Nested]:
        """The nested operators that matter, by their positions in prefix and cycle together."""
        return [
            Nested(position, text, holds, Path(own, text) if own else None)
            for position, text, holds, own in self._inner.nested()
        ]

    def to_svg(self) -> str:
        """A picture, in which each step shows what has changed."""
        return self._inner.draw("svg", self._title)

    def save(self, path: File) -> None:
        """Writes a .svg or .dot file."""
        save(path, self._inner.draw(extension(path), self._title))

    def _repr_svg_(self) -> str | None:
        return picture(self.to_svg)

    def __repr__(self) -> str:
        prefix, cycle = ([f"  {step[4]}" for step in part] for part in self._inner.steps())
        return "\n".join(
            [f"{self._title}:", *prefix, *["and then for ever:"] * bool(cycle), *cycle]
        )
