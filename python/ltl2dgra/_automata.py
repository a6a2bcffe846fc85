"""The translator, and the automata that it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from . import _native
from ._common import File, Letter, Limits, extension, names, picture, save
from ._formulas import Formula, formula_of, listed
from .errors import InputError, LimitError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from typing_extensions import Unpack

Kind = Literal["dgra", "generic", "dra", "dpa", "ldba", "nba", "ngba", "dfa"]
_HEADERS = frozenset(["tool", "name", "semi-deterministic"])
_USUAL_HEADERS = ("semi-deterministic",)


class Edge(NamedTuple):
    """One step of an automaton, with the acceptance sets that it belongs to."""

    target: int
    marks: tuple[int, ...]


def translate(
    formula: str | Formula,
    kind: Kind = "dgra",
    *,
    complete: bool = False,
    state_acceptance: bool = False,
    state_labels: bool = False,
    epsilon: bool = False,
    headers: Iterable[str] = _USUAL_HEADERS,
    **limits: Unpack[Limits],
) -> Automaton:
    """The automaton that accepts just the words that satisfy `formula`.

    `kind` is that of a command: `ltl2dgra`, `ltl2dra` and so on. "generic" is deterministic with
    any condition, and "ngba" is generalized Büchi. `complete` adds a rejecting sink, and
    `epsilon` keeps the `jumps` of an "ldba" apart from its edges. `headers` are those of "tool",
    "name" and "semi-deterministic" that its HOA text is to have.
    """
    if headers is _USUAL_HEADERS and not epsilon and kind != "dfa" and isinstance(formula, str):
        # A small translation takes so little time that the steps below would add a sixth to it.
        flags = (complete, state_acceptance, state_labels, False, False, True)
        if made := _native.Automaton.translate_text(formula, kind, flags, limits):
            return Automaton(made[0], formula, False, made[1])
    finite, headers = kind == "dfa", frozenset(names(headers))
    parsed = formula_of(formula, finite)
    if parsed.finite and not finite:
        raise InputError('a formula on finite words has the kind "dfa"')
    if not headers <= _HEADERS:
        raise InputError(f"headers must be among {sorted(_HEADERS)}")
    if epsilon and kind != "ldba":
        raise InputError('only the kind "ldba" has jumps')
    claims = ("tool" in headers, "semi-deterministic" in headers)
    flags = (complete, state_acceptance, state_labels, epsilon, *claims)
    name = parsed.text if "name" in headers else None
    inner = _native.Automaton.translate(parsed._inner, kind, flags, name, limits)
    return Automaton(inner, parsed.text, finite, inner.is_minimal())


class Automaton:
    """An automaton whose states are numbered from 0. It comes from `translate` or `from_hoa`.

    A letter is a set of the propositions that hold, or a mapping from names to truth. Names that
    the automaton lacks make no difference.
    """

    def __init__(self, inner: _native.Automaton, title: str, finite: bool, minimal: bool) -> None:
        self._inner, self._title = inner, title
        self.finite = finite
        """Whether it reads finite words."""
        self.is_minimal = minimal
        """Whether it is proved that no automaton of its kind has fewer states."""

    @staticmethod
    def from_hoa(text: str, *, finite: bool = False, **limits: Unpack[Limits]) -> Automaton:
        """Reads an automaton of any tool. With `finite`, its states with mark 0 are final."""
        return Automaton(_native.Automaton.from_hoa(text, finite, limits), "", finite, False)

    @property
    def num_states(self) -> int:
        """The number of its states."""
        return self._inner.sizes()[0]

    @property
    def num_edges(self) -> int:
        """The number of its edges. Letters with one source, target and marks are one edge."""
        return self._inner.sizes()[1]

    @property
    def num_sets(self) -> int:
        """The number of its acceptance sets."""
        return self._inner.sizes()[2]

    @property
    def num_pairs(self) -> int | None:
        """The number of its pairs, if the condition is Rabin or generalized Rabin."""
        return self._inner.sizes()[3]

    @property
    def propositions(self) -> list[str]:
        """Their names. In a `table`, bit i of a letter is proposition i."""
        return self._inner.propositions()

    @property
    def initial_states(self) -> list[int]:
        """The states in which a run may start. A translation has just one."""
        return self._inner.initial_states()

    @cached_property
    def initial(self) -> int:
        """The state in which every run starts."""
        if len(self.initial_states) != 1:
            raise InputError(f"the automaton has the initial states {self.initial_states}")
        return self.initial_states[0]

    def successors(self, state: int, letter: Letter) -> list[Edge]:
        """The edges of `state` for `letter`. With none, the run is rejected."""
        return [Edge(*edge) for edge in self._inner.successors(state, names(letter))]

    def step(self, state: int, letter: Letter) -> Edge | None:
        """The first of the `successors`, which in a deterministic automaton is the only one."""
        edges = self._inner.successors(state, names(letter))
        return Edge(*edges[0]) if edges else None

    def jumps(self, state: int) -> list[int]:
        """The targets of the ε-edges of `state`, which read no letter."""
        return self._inner.jumps(state)

    def is_accepting(self, marks: Iterable[int]) -> bool:
        """Whether a run is accepted that sees just these marks infinitely often."""
        return self._inner.is_accepting(list(marks))

    def is_final(self, state: int) -> bool:
        """Whether it is on finite words, and accepts those that end in `state`."""
        return self._inner.is_final(state)

    def table(self) -> NDArray[np.int32]:
        """The target for each state and letter, or -1 where the run is rejected.

        A letter is a number whose bit i is proposition i. To index the table with -1 would give
        its last row, so test for that, or translate with `complete=True`.
        """
        return self._tables[0]

    def mark_table(self) -> NDArray[np.uint64]:
        """The marks for each state and letter, where bit i is acceptance set i."""
        if self.num_sets > 64:
            raise LimitError('a table holds 64 acceptance sets; the kind "generic" has fewer')
        return self._tables[1]

    @cached_property
    def _tables(self) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
        import numpy as np

        targets, marks = self._inner.tables()
        shape = (self.num_states, 1 << len(self.propositions))
        return (
            np.frombuffer(targets, np.int32).reshape(shape),
            np.frombuffer(marks, np.uint64).reshape(shape),
        )

    def accepts(
        self, prefix: Iterable[Letter] = (), cycle: Iterable[Letter] = (), **limits: Unpack[Limits]
    ) -> bool:
        """Whether it accepts `prefix` and then `cycle` for ever. A finite word has no cycle."""
        return self._language().contains(listed(prefix, cycle), limits)

    def to_hoa(self) -> str:
        """Its text in the HOA format."""
        return self._inner.to_hoa()

    def to_json(self) -> str:
        """Its text as one line of JSON."""
        return self._inner.write("json", "", {})

    def to_dot(self) -> str:
        """A picture for Graphviz."""
        return self._inner.write("dot", self._title, {})

    def to_svg(self) -> str:
        """A picture, for up to 100 states."""
        return self._inner.write("svg", self._title, {})

    def to_never(self) -> str:
        """A never claim for Spin. It needs the kind "nba" with `state_acceptance`."""
        return self._inner.write("never", "", {})

    def save(self, path: File) -> None:
        """Writes a .hoa, .json, .dot, .svg or .pml file."""
        save(path, self._inner.write(extension(path), self._title, {}))

    @cached_property
    def _words(self) -> _native.Language:
        return _native.Language.from_hoa(self.to_hoa(), self.finite)

    def _language(self) -> _native.Language:
        return self._words

    def _repr_svg_(self) -> str | None:
        return picture(self.to_svg)

    def __reduce__(self) -> tuple[Callable[..., Automaton], tuple[str, str, bool, bool]]:
        return _restore, (self.to_hoa(), self._title, self.finite, self.is_minimal)

    def __repr__(self) -> str:
        return f"<Automaton with {self.num_states} states over {self.propositions}>"


def _restore(text: str, title: str, finite: bool, minimal: bool) -> Automaton:
    """Stored pickles name this function, so it keeps its place and its arguments."""
    return Automaton(_native.Automaton.from_hoa(text, finite, {}), title, finite, minimal)


class LazyAutomaton:
    """A complete deterministic automaton whose states are made when a step first leads to them.

    It can follow a formula whose whole automaton would never fit. A `timeout` holds for each step.
    """

    initial = 0
    """The state in which every run starts."""

    def __init__(self, formula: str | Formula, **limits: Unpack[Limits]) -> None:
        self.formula = formula_of(formula)
        if self.formula.finite:
            raise InputError("a lazy automaton reads infinite words")
        self._inner = _native.LazyAutomaton(self.formula._inner, limits)

    @property
    def num_states(self) -> int:
        """The number of states that it has made so far."""
        return self._inner.sizes()[0]

    @property
    def num_sets(self) -> int:
        """The number of its acceptance sets."""
        return self._inner.sizes()[1]

    def step(self, state: int, letter: Letter) -> Edge:
        """The edge of `state` for `letter`."""
        return Edge(*self._inner.step(state, names(letter)))

    def verdict(self, state: int) -> bool | None:
        """The verdict on every run from `state`, if the letters that led there settle it."""
        return self._inner.verdict(state)

    def is_accepting(self, marks: Iterable[int]) -> bool:
        """Whether a run is accepted that sees just these marks infinitely often."""
        return self._inner.is_accepting(list(marks))

    def __repr__(self) -> str:
        return f"<LazyAutomaton for {self.formula.text!r}, with {self.num_states} states so far>"
