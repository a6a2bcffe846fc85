"""Models, and the questions that they answer."""

from __future__ import annotations

import pathlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from . import _native
from ._common import Constants, File, Limits, extension, names, picture, save, settings
from ._languages import Language, language_of
from ._loading import Arrays, Request
from ._paths import Path
from ._policies import Policy, unfolded
from ._results import Result
from ._schedulers import Scheduler
from ._spaces import StateSpace
from ._values import Options, Settings, split
from .errors import InputError

if TYPE_CHECKING:
    import scipy.sparse
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


class Model(StateSpace):
    """A Markov chain, MDP, Markov automaton, transition system, timed automaton or game.

    It comes from `load`, `from_prism`, `from_arrays` or a `ModelBuilder`.
    """

    def __init__(
        self, inner: _native.Model, title: str = "", actions: Sequence[str] | None = None
    ) -> None:
        super().__init__(inner.space(), actions)
        self._inner, self._title = inner, title

    @staticmethod
    def _of(request: Request, title: str, limits: Limits) -> Model:
        if (inner := _native.Model.load(request, limits)) is None:
            raise InputError("a range of values gives several models; use ltl2dgra.experiment")
        return Model(inner, title)

    @staticmethod
    def load(
        path: File,
        constants: Constants = None,
        *,
        properties: File | None = None,
        on_the_fly: bool = False,
        rewards: bool = False,
        kind: str | None = None,
        external: Iterable[str] = (),
        environment: File | None = None,
        **limits: Unpack[Limits],
    ) -> Model:
        """Builds the model in a file: PRISM's language, JANI, .tra, .drn, .umb or JSON.

        `properties` names a file of them, for `check_all`. With `on_the_fly`, each check builds
        only the states that it needs. `rewards` lists those for `StateSpace.rewards`; properties
        do not need it. `kind` is for a .tra file that does not name its own. `external` and
        `environment` open a Markov automaton, as the flags of `ltlcheck verify` do.
        """
        files = [None if it is None else pathlib.Path(it) for it in (properties, environment)]
        more = (on_the_fly, rewards, kind, tuple(names(external)), files[1])
        request = Request(pathlib.Path(path), settings(constants), files[0], (), *more)
        return Model._of(request, pathlib.Path(path).name, limits)

    @staticmethod
    def from_prism(
        text: str,
        constants: Constants = None,
        *,
        properties: str | None = None,
        on_the_fly: bool = False,
        rewards: bool = False,
        **limits: Unpack[Limits],
    ) -> Model:
        """Like `load`, for texts. The model may also be in JANI, DRN or JSON."""
        if isinstance(text, pathlib.PurePath) or (
            text.strip() and len(text.split()) == 1 and "{" not in text
        ):
            raise InputError(
                f"expected the text of a model; read a file with Model.load({str(text)!r})"
            )
        request = Request(text, settings(constants), properties, (), on_the_fly, rewards)
        return Model._of(request, "", limits)

    @staticmethod
    def from_arrays(
        transitions: ArrayLike | scipy.sparse.sparray | Sequence[scipy.sparse.sparray],
        *,
        labels: Mapping[str, ArrayLike | Iterable[int]] | None = None,
        initial: int | Iterable[int] = 0,
        rewards: Mapping[str, ArrayLike] | None = None,
        actions: Sequence[str] | None = None,
        row_groups: ArrayLike | None = None,
        owners: Sequence[str] | None = None,
        continuous: bool = False,
        **limits: Unpack[Limits],
    ) -> Model:
        """Makes a model of dense or sparse arrays.

        `transitions` is an array [state, action, successor], a list with a sparse matrix for each
        action, or a matrix with the `row_groups` of `to_sparse`. A matrix alone is a chain, which
        has rates if it is `continuous`. A row of zeros is an action that is not available. A
        float is the decimal that it prints as, and each row is scaled from within 1e-5 to 1.

        A label lists its states, or has a Boolean for each. A reward has a number for each state,
        or else for each state and action, or row. `actions` are named "a0", "a1" and so on by
        default. `owners` has the player of each state, and makes it a game.
        """
        arrays = Arrays(transitions, row_groups)
        count = len(arrays.matrices) if arrays.has_actions else 0
        actions = [f"a{it}" for it in range(count)] if actions is None else list(actions)
        if len(set(actions)) != count or len(actions) != count:
            raise InputError(f"there are {count} actions, each of which needs a name of its own")
        is_chain = not arrays.has_actions and row_groups is None
        if continuous and not is_chain:
            raise InputError("only a chain can be continuous")
        plain = "ctmc" if continuous else "dtmc" if is_chain else "mdp"
        builder = _native.ModelBuilder(plain if owners is None else "smg")
        if not all(it is None or isinstance(it, Mapping) for it in (labels, rewards)):
            raise InputError('labels and rewards each have a name, as in rewards={"cost": array}')
        arrays.fill(builder, actions, rewards or {})
        for name, given in {"init": initial, **(labels or {})}.items():
            builder.declare_label(name)
            for state in arrays.members(name, given):
                builder.label(state, name)
        for state, player in enumerate(() if owners is None else owners):
            builder.owner(state, str(player))
        return Model(builder.build(limits), "", actions)

    @property
    def labels(self) -> list[str]:
        """Their names, without "init" and "deadlock"."""
        return self._inner.labels()

    @property
    def properties(self) -> list[str]:
        """Those that it was loaded with, each by its name or else its text."""
        return [name or text for name, text in self._inner.properties()]

    @property
    def timelock(self) -> Path | None:
        """With clocks, the path to a state from which time cannot diverge, if there is one."""
        return Path(inner, "A timelock") if (inner := self._inner.anomalies()[0]) else None

    @property
    def zeno_run(self) -> Path | None:
        """With clocks, a run with infinitely many steps in finite time, if there is one."""
        return Path(inner, "A Zeno run") if (inner := self._inner.anomalies()[1]) else None

    def check(self, property: str, **options: Unpack[Options]) -> Result:
        """Checks a property in PRISM's syntax, or one of its `properties` by name."""
        known = [name for name, _ in self._inner.properties()]
        return self._check(known.index(property) if property in known else property, options)

    def check_all(self, **options: Unpack[Options]) -> dict[str, Result]:
        """Checks each of its `properties`."""
        return {name: self._check(at, options) for at, name in enumerate(self.properties)}

    def _check(self, question: str | int, options: Options) -> Result:
        inner, (own, limits) = self._inner, split(options)
        text = question if isinstance(question, str) else inner.properties()[question][1]
        return Result(
            inner,
            self._actions,
            text,
            own,
            lambda it: inner.check(question, it, limits),
            lambda it: inner.values(question, it, limits),
        )

    def probability(
        self,
        language: Language,
        *,
        minimize: bool = False,
        coalition: Iterable[str] | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """The greatest probability of an LTL formula as `translate` takes it, or of an automaton.

        An automaton must be deterministic. Each proposition is a label, or a condition such as
        `"x>2"`. In a game, the `coalition` seeks the optimum; by default it is the first player.
        """
        words, (own, limits) = language_of(language, False, self.labels), split(options)
        members = self.players[:1] if coalition is None else list(names(coalition))

        def check(settings: Settings) -> _native.Outcome:
            return self._inner.check_language(words, minimize, members, settings, limits)

        text = f"P{'min' if minimize else 'max'}=? [ {language} ]"
        return Result(self._inner, self._actions, text, own, check, None)

    def states(self, condition: str) -> list[int]:
        """The states that have a label, or satisfy a Boolean property such as `x>2`."""
        is_label = condition in [*self.labels, "init", "deadlock"]
        values = self._inner.values(f'"{condition}"' if is_label else condition, Settings(), {})
        if not all(isinstance(it, bool) for it in values):
            raise InputError(f"{condition} is not true or false in each state")
        return [state for state, holds in enumerate(values) if holds]

    def scheduler(self, policy: Policy, **limits: Unpack[Limits]) -> Scheduler:
        """A policy of one's own, as a scheduler.

        It has an entry for each state, or it is a function from a state and a memory to an entry
        and the next memory. Memory starts at 0, and has finitely many hashable values. An entry
        is an action, or the probabilities of actions as a row or a mapping.

        An action is a name or a number. A number is as in
        `from_arrays`, and in any other model the position among the state's `choices`.
        """
        inner = self._inner.read_scheduler(unfolded(policy, self, limits), limits)
        return Scheduler(inner, self, self._inner, "a given policy")

    def load_scheduler(self, path: File, **limits: Unpack[Limits]) -> Scheduler:
        """Reads a scheduler that `Scheduler.save` or `ltlcheck verify --strategy` has written."""
        inner = self._inner.read_scheduler(pathlib.Path(path), limits)
        return Scheduler(inner, self, self._inner, pathlib.Path(path).name)

    def _follow(self, given: Scheduler | Policy, limits: Limits) -> _native.Scheduler:
        return (given if isinstance(given, Scheduler) else self.scheduler(given, **limits))._inner

    def apply(self, scheduler: Scheduler | Policy, **limits: Unpack[Limits]) -> Model:
        """The Markov chain that a scheduler or policy induces, with the same labels and rewards.

        Its states are the pairs of a state and a memory that can be reached, and are numbered anew.
        Their `variables` tell which: those of this model, or "state" if it has none, and "memory".
        """
        return Model(self._inner.apply(self._follow(scheduler, limits), limits), self._title)

    def simulate(
        self,
        steps: int = 20,
        *,
        seed: int = 0,
        scheduler: Scheduler | Policy | None = None,
        **limits: Unpack[Limits],
    ) -> Path:
        """A random path. Without a scheduler, all choices of a state are equally likely."""
        inner = None if scheduler is None else self._follow(scheduler, limits)
        return Path(self._inner.simulate(steps, seed, inner, limits), f"A path with seed {seed}")

    def product(self, language: Language, **limits: Unpack[Limits]) -> tuple[Model, str]:
        """The product with a deterministic automaton, and its accepted paths in PRISM's syntax."""
        inner, accepted = self._inner.product(language_of(language, False, self.labels), limits)
        return Model(inner, f"accepted paths: {accepted}", self._actions), accepted

    def quotient(
        self,
        labels: Iterable[str] = (),
        *,
        stutter: bool = False,
        actions: bool = False,
        **limits: Unpack[Limits],
    ) -> Model:
        """The smallest bisimilar model that keeps these labels or conditions.

        By default it keeps what its `properties` observe, or else all labels and rewards.
        """
        return Model(self._inner.quotient((stutter, actions, list(names(labels))), limits))

    def difference(
        self,
        other: Model,
        labels: Iterable[str] = (),
        *,
        stutter: bool = False,
        actions: bool = False,
        simulation: bool = False,
        **limits: Unpack[Limits],
    ) -> list[str] | None:
        """Why the two are not bisimilar, or with `simulation` why `other` does not simulate it."""
        relation = (stutter, actions, list(names(labels)))
        return self._inner.difference(other._inner, relation, simulation, limits)

    def to_json(self, **limits: Unpack[Limits]) -> str:
        """Its text as JSON, which `from_prism` reads."""
        return self._inner.export("json", False, limits)[0][1].decode()

    def to_svg(self) -> str:
        """A picture, for up to 100 states."""
        return self._inner.draw("svg", self._title, {})

    def save(self, path: File, *, exact: bool = False, **limits: Unpack[Limits]) -> None:
        """Writes a .umb, .drn, .json, .pexp, .dot or .svg file, or a .tra with its companions."""
        if extension(path) in ("svg", "dot", "gv"):
            return save(path, self._inner.draw(extension(path), self._title, limits))
        (_, first), *others = self._inner.export(extension(path), exact, limits)
        stem, own = str(pathlib.Path(path).with_suffix("")), {suffix for suffix, _ in others}
        count = sum(it.endswith("srew") for it in own)
        number = 0 if count == 1 else count + 1
        for suffix in {".sta", ".srew", ".trew", f"{number}.srew", f"{number}.trew"} - own:
            if others and pathlib.Path(stem + suffix).exists():
                raise InputError(f"{stem}{suffix} would be read as a part of this model; remove it")
        save(path, first)
        for suffix, content in others:
            save(stem + suffix, content)

    def _repr_svg_(self) -> str | None:
        return picture(self.to_svg)
