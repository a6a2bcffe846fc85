"""Hands the descriptions of a model to the native part: its files, or its arrays."""

from __future__ import annotations

import dataclasses
import pathlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from .errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    # The first entry of each row, the columns, the entries, and the number of columns.
    Rows = tuple[list[int], list[int], list[float], int]


@dataclasses.dataclass(frozen=True)
class Request:
    """A string is a text, and a path is that of a file."""

    model: str | pathlib.Path
    constants: str
    properties: str | pathlib.Path | None = None
    selected: tuple[str, ...] = ()
    on_the_fly: bool = False
    rewards: bool = False
    kind: str | None = None
    external: tuple[str, ...] = ()
    environment: pathlib.Path | None = None


def _rows(matrix: Any) -> Rows:  # noqa: ANN401
    """The compressed rows of a dense or sparse matrix."""
    import numpy as np

    if hasattr(matrix, "tocsr"):
        sparse = matrix.tocsr(copy=True)
        sparse.eliminate_zeros()
        starts, columns, entries = sparse.indptr, sparse.indices, sparse.data.astype(float)
    else:
        rows, columns = np.nonzero(matrix)
        starts, entries = np.searchsorted(rows, np.arange(len(matrix) + 1)), matrix[rows, columns]
    if not (np.isfinite(entries) & (entries > 0)).all():
        raise InputError("a probability or rate is negative, or no finite number")
    return starts.tolist(), columns.tolist(), entries.tolist(), matrix.shape[1]


class Arrays:
    """The transitions of `Model.from_arrays`, as rows with their states and actions."""

    def __init__(self, transitions: Any, row_groups: ArrayLike | None) -> None:  # noqa: ANN401
        import numpy as np

        self.groups = None if row_groups is None else np.asarray(row_groups, int).tolist()
        self.has_actions = isinstance(transitions, (list, tuple)) and any(
            hasattr(it, "tocsr") for it in transitions
        )
        matrices = transitions if self.has_actions else [transitions]
        matrices = [it if hasattr(it, "tocsr") else np.asarray(it, float) for it in matrices]
        if not self.has_actions and matrices[0].ndim == 3 and not hasattr(matrices[0], "tocsr"):
            self.has_actions, matrices = True, list(matrices[0].transpose(1, 0, 2))
        if not matrices or any(it.ndim != 2 for it in matrices):
            raise InputError("expected a dense array [state, action, successor], or matrices")
        self.matrices = [_rows(it) for it in matrices]
        self.states = self.matrices[0][3]
        height = self.states
        if self.groups is not None:
            is_sound = len(self.groups) == self.states + 1 and self.groups == sorted(self.groups)
            if self.has_actions or not is_sound or self.groups[0] != 0:
                raise InputError(
                    "row_groups rise from 0, by one entry for each state of one matrix"
                )
            height = self.groups[-1]
        if any((len(it[0]) - 1, it[3]) != (height, self.states) for it in self.matrices):
            raise InputError(
                f"there are {self.states} successors, so each matrix needs {height} rows; "
                "the axes of an array are [state, action, successor]"
            )

    def _choices(self) -> Iterator[tuple[int, int, int]]:
        """The state, the matrix and the row of each choice."""
        for state in range(self.states):
            rows = range(*self.groups[state : state + 2]) if self.groups else [state]
            yield from ((state, at, row) for at in range(len(self.matrices)) for row in rows)

    def fill(
        self,
        builder: _native.ModelBuilder,
        actions: Sequence[str],
        rewards: Mapping[str, ArrayLike],
    ) -> None:
        import numpy as np

        shape = (self.groups[-1],) if self.groups else (self.states, len(self.matrices))
        of_choices: dict[str, NDArray[np.float64]] = {}
        for _ in range(self.states):
            builder.add_state()
        for name, given in rewards.items():
            amounts = np.asarray(given, float)
            if amounts.shape == (self.states,):
                for state, amount in enumerate(amounts.tolist()):
                    builder.state_reward(state, name, repr(amount))
            elif amounts.shape == shape:
                of_choices[name] = amounts.reshape(-1, len(self.matrices))
            else:
                raise InputError(f"the rewards {name!r} need the shape {(self.states,)} or {shape}")
        for state, at, row in self._choices():
            starts, columns, entries, _ = self.matrices[at]
            own = slice(starts[row], starts[row + 1])
            if transitions := list(zip(columns[own], map(repr, entries[own]))):
                earned = [(name, repr(float(it[row, at]))) for name, it in of_choices.items()]
                builder.add_choice(state, actions[at] if actions else "", transitions, earned)

    def members(self, name: str, given: int | Iterable[int] | ArrayLike) -> list[int]:
        """States by their numbers, or by a Boolean for each."""
        import numpy as np

        states = np.atleast_1d(list(given) if isinstance(given, (set, frozenset)) else given)  # type: ignore[arg-type]
        if states.dtype == bool and states.shape == (self.states,):
            states = np.flatnonzero(states)
        is_sound = states.dtype.kind in "iu" and ((states >= 0) & (states < self.states)).all()
        if states.size and not (is_sound and states.ndim == 1):
            raise InputError(f"{name!r} needs states below {self.states}, or a Boolean for each")
        if len(np.unique(states)) < states.size:
            raise InputError(f"{name!r} lists a state twice; a mask needs the type bool")
        return [int(it) for it in states]
