"""The states of a model, with their variables and choices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from .errors import InputError

if TYPE_CHECKING:
    import numpy as np
    import scipy.sparse
    from numpy.typing import NDArray


class Choice(NamedTuple):
    """One of the distributions that a state offers, from targets to their probabilities."""

    action: str | None
    transitions: dict[int, float]


class StateSpace:
    """States that are numbered from 0. Each has a choice, and in a chain just one."""

    def __init__(self, space: _native.Space, actions: Sequence[str] | None = None) -> None:
        self._space, self._actions = space, actions
        self.kind = space.kind()
        """As in the PRISM language: "dtmc", "mdp", "smg" and so on."""
        self.num_states, self.num_choices, self.num_transitions = space.sizes()

    @property
    def initial_states(self) -> list[int]:
        """They are ascending, and there is at least one."""
        return self._space.initial_states()

    @property
    def deadlocks(self) -> list[int]:
        """The states that had no choice, and were given a self-loop."""
        return self._space.deadlocks()

    @property
    def unexpanded(self) -> list[int]:
        """On the fly, the states that have a self-loop in the place of their choices."""
        return self._space.unexpanded()

    @property
    def players(self) -> list[str]:
        """The names of the players of a game."""
        return self._space.players()

    @property
    def clocks(self) -> list[str]:
        """The names of its clocks. With any, a state has the values of the other variables."""
        return self._space.clocks()

    def variables(self, state: int) -> dict[str, int | bool]:
        """The value of each variable in `state`."""
        return dict(self._space.variables(state))

    def choices(self, state: int) -> list[Choice]:
        """The choices of `state`. A rate is the `exit_rate` times a probability."""
        return [Choice(action, dict(row)) for action, row in self._space.choices(state)]

    def owner(self, state: int) -> str | None:
        """The player who chooses in a state of a turn-based game."""
        return self._space.owner(state)

    def exit_rate(self, state: int) -> float | None:
        """In continuous time, the sum of the rates of `state`, or 0 if it moves at once."""
        return self._space.exit_rate(state)

    def to_sparse(self) -> tuple[scipy.sparse.csr_array, NDArray[np.int64]]:
        """A matrix with a row for each choice, and the `row_groups`. It needs SciPy.

        State s has the rows from `row_groups[s]` to before `row_groups[s + 1]`.
        """
        import numpy as np
        import scipy.sparse

        *counts, weights = self._space.arrays()
        groups, rows, targets = (np.frombuffer(it, np.int64).copy() for it in counts)
        parts = (np.frombuffer(weights, np.float64).copy(), targets, rows)
        matrix = scipy.sparse.csr_array(parts, shape=(self.num_choices, self.num_states))
        return matrix.sorted_indices(), groups

    def rewards(self, name: str | int = 0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """What each state earns in a reward structure, and each row of `to_sparse`.

        A model in the PRISM language or JANI has to be loaded with `rewards=True`.
        """
        import numpy as np

        known = self._space.reward_names()
        if name not in known and name not in range(len(known)):
            hint = f"it has {known}" if known else "load it with rewards=True"
            raise InputError(f"the model lists no rewards {name!r}; {hint}")
        of_states, of_choices = self._space.rewards(
            known.index(name) if isinstance(name, str) else name
        )
        return np.array(of_states), np.array(of_choices)

    def __repr__(self) -> str:
        sizes = f"{self.num_states} states, {self.num_choices} choices"
        return f"<{self.kind} with {sizes}, {self.num_transitions} transitions>"
