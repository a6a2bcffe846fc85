"""Schedulers."""

from __future__ import annotations

from typing import NamedTuple

from . import _native
from ._common import File, extension, picture, save
from ._spaces import StateSpace
from .errors import InputError


class Move(NamedTuple):
    """A choice by the number that `Model.scheduler` takes, and the memory to go on with."""

    choice: int
    action: str | None
    probability: float
    memory: int


class Scheduler:
    """A scheduler with finite memory. In a game it has the choices of all players.

    It comes from `Result.scheduler`, `Model.load_scheduler` or `Model.scheduler`.
    """

    def __init__(
        self, inner: _native.Scheduler, space: StateSpace, model: _native.Model, property: str
    ) -> None:
        self._inner, self._model, self._property = inner, model, property
        self.state_space = space
        """The states that it is about. On the fly, they are not those of the model."""

    @property
    def starts(self) -> dict[int, float]:
        """The memories that a run may start with, and their probabilities. Mostly it is just 0."""
        return dict(self._inner.starts())

    def moves(self, state: int, memory: int = 0) -> list[Move]:
        """What it may do. There is nothing for a pair that no run under it meets."""
        choices = self.state_space.choices(state)
        moves = self._inner.moves(state, memory)
        numbers = {name: at for at, name in enumerate(self.state_space._actions or ())}
        return [
            Move(numbers.get(choices[it].action or "", it), choices[it].action, share, then)
            for it, share, then in moves
            if share
        ]

    def step(self, state: int, memory: int = 0) -> Move | None:
        """The likeliest of its `moves`, which is mostly the only one."""
        return max(self.moves(state, memory), key=lambda it: it.probability, default=None)

    def moves_at(self, state: int, time: float, jumped_from: int | None = None) -> dict[int, float]:
        """If it sees the clock: the probability of each choice. It is empty if any will do."""
        return dict(self._inner.moves_at(state, time, jumped_from))

    def to_json(self) -> str:
        """Its text as `ltlcheck verify --strategy` writes it."""
        return self._inner.to_json(self._property).decode()

    def to_csv(self) -> str:
        """A table in the variables of the model."""
        return self._inner.to_csv()

    def to_svg(self) -> str:
        """A picture of the chain that it induces."""
        return self._model.apply(self._inner, {}).draw("svg", self._property, {})

    def save(self, path: File) -> None:
        """Writes a .json, .csv or .svg file."""
        writers = {"json": self.to_json, "csv": self.to_csv, "svg": self.to_svg}
        if extension(path) not in writers:
            raise InputError("a scheduler is saved as .json, .csv or .svg")
        save(path, writers[extension(path)]())

    def _repr_svg_(self) -> str | None:
        return picture(self.to_svg) if not self.state_space.unexpanded else None

    def __repr__(self) -> str:
        return f"<Scheduler for {self._property}>"
