"""Turns a policy that a program brings into the rules of a scheduler."""

from __future__ import annotations

import json
import math
import operator
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, SupportsIndex, Union

from ._common import Limits
from ._spaces import Choice, StateSpace
from .errors import InputError, LimitError, TimeLimitError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# An action by its name or number, the probability of each by number, or of some by either.
Decision = Union[str, SupportsIndex, Iterable[float], Mapping[Any, object]]
Policy = Union[
    "ArrayLike",
    Sequence[Decision],
    Mapping[int, Decision],
    Callable[[int, Any], "tuple[Decision, Any]"],
]

# A policy with more is taken to have no end to its memories.
_MOST_MEMORIES = 100_000


def unfolded(policy: Policy, space: StateSpace, limits: Limits) -> str:
    """The JSON of the rules for all pairs of a state and a memory that `policy` can meet."""
    decide, end = _function(policy, space), time.monotonic() + (limits.get("timeout") or math.inf)
    pairs = [(state, 0) for state in space.initial_states]
    memories: list[object] = [0]
    numbers, seen, rules = {memories[0]: 0}, set(pairs), []
    for state, memory in pairs:
        if time.monotonic() > end:
            raise TimeLimitError("the time limit was reached")
        if len(pairs) > (limits.get("max_states") or math.inf):
            raise LimitError("the limit on states was reached")
        if len(memories) > _MOST_MEMORIES:
            raise LimitError(f"the policy has over {_MOST_MEMORIES} memories")
        choices = space.choices(state)
        # Where there is nothing to do but to stay, a table need have no entry.
        is_stuck = choices == [Choice(None, {state: 1})]
        decision, then = (None, memories[memory]) if is_stuck else decide(state, memories[memory])
        if (number := numbers.setdefault(then, len(numbers))) == len(memories):
            memories.append(then)
        shares = (
            {0: Fraction(1)} if is_stuck else _lottery(decision, state, choices, space._actions)
        )
        moves = [
            {"choice": at, "probability": str(it), "next_memory": number}
            for at, it in shares.items()
        ]
        likeliest = {"choice": max(shares, key=shares.__getitem__), "next_memory": number}
        rules.append(
            {
                "state": state,
                "memory": memory,
                **likeliest,
                **({"moves": moves} if moves[1:] else {}),
            }
        )
        fresh = {(it, number) for at in shares for it in choices[at].transitions} - seen
        seen |= fresh
        pairs += sorted(fresh)
    described = [{"value": str(it)} for it in memories]
    return json.dumps({"version": 2, "memory": described, "rules": rules})


def _function(policy: Policy, space: StateSpace) -> Callable[[int, object], tuple[object, object]]:
    def call(state: int, memory: object) -> tuple[object, object]:
        answer = policy(state, memory) if callable(policy) else (table.get(state), 0)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise InputError("a policy that is a function returns an action and the next memory")
        return answer

    table: dict[Any, object] = {}
    if isinstance(policy, Mapping):
        table = dict(policy)
    elif isinstance(policy, Iterable) and not isinstance(policy, str):
        table = dict(enumerate(policy))
        if len(table) != space.num_states:
            raise InputError(f"the policy has {len(table)} entries for {space.num_states} states")
    elif not callable(policy):
        raise InputError(f"expected a scheduler, such as result.scheduler, or a policy: {policy!r}")
    return call


def _lottery(
    decision: object, state: int, choices: list[Choice], actions: Sequence[str] | None
) -> dict[int, Fraction]:
    """The positive probability of each choice, by its position."""
    own, count = [it.action for it in choices], len(actions or choices)
    shares: dict[Any, Any]
    if isinstance(decision, Mapping):
        shares = dict(decision)
    elif isinstance(decision, Iterable) and not isinstance(decision, str):
        shares = dict(enumerate(decision))
        if len(shares) != count:
            raise InputError(f"state {state} has {len(shares)} probabilities for {count} actions")
    else:
        shares = {decision: 1}
    lottery: dict[int, Fraction] = {}
    for key, share in shares.items():
        if not share:
            continue
        name = operator.index(key) if hasattr(key, "__index__") else key
        if actions and isinstance(name, int):
            name = actions[name] if name in range(count) else None
        position = own.index(name) if isinstance(name, str) and name in own else name
        if not isinstance(position, int) or position not in range(len(own)):
            raise InputError(f"state {state} has no action {key!r}, but only {own}")
        try:
            exact = Fraction(1) if str(share) == "True" else Fraction(str(share))
        except ValueError:
            raise InputError(f"state {state} has {share!r} as a probability") from None
        lottery[position] = lottery.get(position, Fraction(0)) + exact
    if abs(float(sum(lottery.values())) - 1) > 1e-5 or min(lottery.values()) < 0:
        raise InputError(f"the probabilities of the actions of state {state} are no distribution")
    return lottery
