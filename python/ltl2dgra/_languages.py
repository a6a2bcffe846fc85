"""Questions on the words of a formula or an automaton."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple, Union

from . import _native
from ._automata import Automaton
from ._common import Letter, Limits
from ._formulas import Formula, Word, formula_of, listed, word_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

Language = Union[str, Formula, Automaton]


class Classes(NamedTuple):
    """The classes of Manna and Pnueli that a language is in. Each is a reactivity property."""

    safety: bool
    co_safety: bool
    obligation: bool
    recurrence: bool
    persistence: bool
    stutter_invariant: bool


def language_of(
    given: Language, finite: bool = False, names: Iterable[str] = ()
) -> _native.Language:
    return (given if isinstance(given, Automaton) else formula_of(given, finite, names))._language()


def witness(language: Language, **limits: Unpack[Limits]) -> Word | None:
    """Some word of `language`, or None if it is unsatisfiable."""
    return word_of(language_of(language).witness(limits))


def accepts(
    language: Language,
    prefix: Iterable[Letter] = (),
    cycle: Iterable[Letter] = (),
    **limits: Unpack[Limits],
) -> bool:
    """Whether `language` has `prefix` and then `cycle` for ever. A finite word has no cycle."""
    word = listed(prefix, cycle)
    declared = {name for part in word for letter in part for name in letter}
    return language_of(language, not word[1], declared).contains(word, limits)


def difference(first: Language, second: Language, **limits: Unpack[Limits]) -> Word | None:
    """A word that just one of the two has, or None. A text is read like the other operand."""
    known = [it for it in (first, second) if not isinstance(it, str)]
    finite, declared = any(it.finite for it in known), [p for it in known for p in it.propositions]
    one, other = (language_of(it, finite, declared) for it in (first, second))
    return word_of(one.difference(other, limits))


def equivalent(first: Language, second: Language, **limits: Unpack[Limits]) -> bool:
    """Whether two formulas or automata have the same words."""
    return difference(first, second, **limits) is None


def classify(language: Language, **limits: Unpack[Limits]) -> Classes:
    """Its classes, which depend on its words alone."""
    return Classes(*language_of(language).classify(limits))
