"""Adds an LTL task to an environment of Gymnasium.

The environment runs in step with a limit-deterministic automaton, whose jumps are further actions.
Each accepting edge ends the episode with a small probability, and then pays 1 (Hahn, Perez,
Schewe, Somenzi, Trivedi and Wojtczak, TACAS 2019). If that probability is small enough, and
returns are hardly discounted, a policy with the best return has the best chance at the task.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, SupportsFloat, TypeVar

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ._automata import translate
from ._common import Letter, names
from ._formulas import Formula
from .errors import InputError

__all__ = ["LTLTask"]

Seen = TypeVar("Seen")


class LTLTask(
    gymnasium.Wrapper[tuple[Seen, int], int, Seen, int],
    gymnasium.utils.RecordConstructorArgs,
    Generic[Seen],
):
    """An environment with discrete actions, whose reward is replaced by that for `formula`.

    `labeller` gives the propositions that hold for an observation. An observation here is that
    and the state of the automaton, which has read it. `payout` is the probability with which an
    accepting edge ends the episode.

    The environment's actions keep their numbers, and after them come the jumps. A jump takes no
    step of the environment. One that the state lacks acts as the environment's first action, and
    `info["action_mask"]` tells which there are.

    An episode also ends, unpaid, when the automaton rejects. If the environment terminates, its
    last observation is taken to stay for ever, and it is paid if the task is then met.
    """

    def __init__(
        self,
        env: gymnasium.Env[Seen, int],
        formula: str | Formula,
        labeller: Callable[[Seen], Letter],
        payout: float = 0.01,
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(
            self, formula=formula, labeller=labeller, payout=payout, _disable_deepcopy=True
        )
        super().__init__(env)  # type: ignore[arg-type]
        self._base = env
        own: object = env.action_space
        if not isinstance(own, spaces.Discrete) or own.start != 0:
            raise InputError("the environment needs discrete actions that are numbered from 0")
        if not 0 < payout <= 1:
            raise InputError("payout must be above 0, and at most 1")
        self.automaton = translate(formula, "ldba", epsilon=True)
        self.rejected = self.automaton.num_states
        """The state of the automaton once it has rejected."""
        self._jumps = [self.automaton.jumps(it) for it in range(self.rejected)] + [[]]
        self._labeller, self._payout, self._own = labeller, payout, int(own.n)
        self._known = set(self.automaton.propositions)
        count = self._own + max(map(len, self._jumps))
        self._masks = [
            (np.arange(count) < self._own + len(it)).astype(np.int8) for it in self._jumps
        ]
        self.action_space = spaces.Discrete(count)  # type: ignore[assignment]
        states = spaces.Discrete(self.rejected + 1)
        self.observation_space = spaces.Tuple((env.observation_space, states))  # type: ignore[assignment]
        self._verdicts: dict[tuple[int, frozenset[str]], bool] = {}
        self._now: tuple[Seen, int] | None = None

    def action_masks(self) -> NDArray[np.int8]:
        """Which actions there are now."""
        return self._masks[self._observation()[1]].copy()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[tuple[Seen, int], dict[str, Any]]:
        """Starts an episode. The automaton reads the first observation."""
        seen, info = self._base.reset(seed=seed, options=options)
        self._now = (seen, self._read(self.automaton.initial, seen)[0])
        return self._now, {**info, "action_mask": self.action_masks()}

    def step(
        self, action: int
    ) -> tuple[tuple[Seen, int], SupportsFloat, bool, bool, dict[str, Any]]:
        """Takes a jump, or a step of the environment. Its own reward is `info["env_reward"]`."""
        seen, state = self._observation()
        if (target := self._jump(state, action)) is not None:
            self._now = (seen, target)
            return self._now, 0.0, False, False, {"action_mask": self.action_masks()}
        seen, reward, ended, truncated, info = self._base.step(action if action < self._own else 0)
        state, is_accepting = self._read(state, seen)
        self._now = (seen, state)
        if ended:
            is_paid = self._stays_accepted(state, self._letter(seen))
        else:
            is_paid = is_accepting and bool(self.np_random.random() < self._payout)
        info = {**info, "env_reward": reward, "action_mask": self.action_masks()}
        return (
            self._now,
            float(is_paid),
            ended or is_paid or state == self.rejected,
            truncated,
            info,
        )

    def with_memory(
        self, policy: Callable[[Seen, int], int]
    ) -> Callable[[Seen, int], tuple[int, int]]:
        """Turns a policy for this environment into one for the wrapped one, which needs memory.

        `policy` maps an observation and a state of the automaton to an action. The result maps
        an observation and a memory, at first 0, to an action and the next memory. If
        observations are the states of a `Model`, that is what `Model.apply` takes.
        """

        def decide(seen: Seen, memory: int) -> tuple[int, int]:
            state = self._read(memory, seen)[0]
            action = int(policy(seen, state))
            while (target := self._jump(state, action)) is not None:
                state, action = target, int(policy(seen, target))
            return action if action < self._own else 0, state

        return decide

    def _observation(self) -> tuple[Seen, int]:
        if self._now is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._now

    def _jump(self, state: int, action: int) -> int | None:
        if not 0 <= action < len(self._masks[state]):
            raise InputError(f"there is no action {action}")
        jumps = self._jumps[state]
        return jumps[action - self._own] if 0 <= action - self._own < len(jumps) else None

    def _letter(self, seen: Seen) -> frozenset[str]:
        letter = frozenset(names(self._labeller(seen) or ()))
        for name in letter - self._known:
            if name.lstrip("FGX") in self.automaton.propositions:
                raise InputError(f'the formula reads {name} as operators; write "{name}" in quotes')
            self._known.add(name)
        return letter

    def _read(self, state: int, seen: Seen) -> tuple[int, bool]:
        """The next state, and whether the edge there is accepting."""
        edge = None if state == self.rejected else self.automaton.step(state, self._letter(seen))
        return (self.rejected, False) if edge is None else (edge.target, bool(edge.marks))

    def _stays_accepted(self, start: int, letter: frozenset[str]) -> bool:
        """Whether some run from `start` on `letter` for ever has infinitely many marks."""

        def reached(states: list[int]) -> list[int]:
            for state in states:
                edges = self.automaton.successors(state, letter)
                states += {*self._jumps[state], *(it.target for it in edges)}.difference(states)
            return states

        if (start, letter) not in self._verdicts:
            self._verdicts[start, letter] = start != self.rejected and any(
                edge.marks and state in reached([edge.target])
                for state in reached([start])
                for edge in self.automaton.successors(state, letter)
            )
        return self._verdicts[start, letter]
