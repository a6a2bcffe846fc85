"""Models that a program makes state by state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal

from . import _native
from ._common import Limits, names
from ._models import Model

if TYPE_CHECKING:
    from typing_extensions import Unpack


class ModelBuilder:
    """Makes a `Model` from states and choices. Whatever is wrong with them is reported by `build`.

    A number is the one that it prints as: 0.1 is exactly a tenth, and "1/3" or a `Fraction` is
    exact too. The initial states are those labelled "init", or else state 0.
    """

    def __init__(self, kind: Literal["dtmc", "ctmc", "mdp", "lts", "smg"] = "mdp") -> None:
        self._inner = _native.ModelBuilder(kind)

    def add_state(
        self,
        labels: Iterable[str] = (),
        *,
        variables: Mapping[str, int | bool] | None = None,
        rewards: Mapping[str, object] | None = None,
        owner: str | None = None,
    ) -> int:
        """Adds a state, and gives its number. One that gets no choice has a self-loop."""
        state = self._inner.add_state()
        for label in names(labels):
            self._inner.label(state, label)
        for name, value in (variables or {}).items():
            self._inner.variable(state, name, value)
        for name, amount in (rewards or {}).items():
            self._inner.state_reward(state, name, str(amount))
        if owner is not None:
            self._inner.owner(state, owner)
        return state

    def add_choice(
        self,
        state: int,
        transitions: Mapping[int, object],
        action: str = "",
        *,
        rewards: Mapping[str, object] | None = None,
    ) -> None:
        """Gives `state` a further choice, from targets to their probabilities or rates."""
        earned = [(name, str(amount)) for name, amount in (rewards or {}).items()]
        self._inner.add_choice(
            state, action, [(to, str(it)) for to, it in transitions.items()], earned
        )

    def build(self, **limits: Unpack[Limits]) -> Model:
        """Makes the model."""
        return Model(self._inner.build(limits))
