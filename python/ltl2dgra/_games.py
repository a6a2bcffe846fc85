"""Synthesis, and games without chance. Those with chance are a `Model`."""

from __future__ import annotations

import pathlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _native
from ._common import Constants, File, Letter, Limits, extension, names, picture, save, settings
from ._formulas import Formula, formula_of
from .errors import InputError

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A notebook waits no longer for the picture of a strategy.
_PICTURE_SECONDS = 5


class Controller:
    """A strategy that is run step by step. It is read from the HOA or AIGER of a `Solution`."""

    def __init__(self, text: str | bytes) -> None:
        self._inner = _native.Controller(text.encode() if isinstance(text, str) else text)
        self.inputs, self.outputs = self._inner.names()

    def step(self, inputs: Letter) -> frozenset[str] | None:
        """The outputs that hold for the inputs that hold. It is None if a machine has no edge."""
        holding = set(names(inputs))
        if unknown := holding.difference(self.inputs):
            raise InputError(f"{sorted(unknown)} are not among the inputs {self.inputs}")
        values = self._inner.step([it in holding for it in self.inputs])
        return (
            None if values is None else frozenset(it for it, on in zip(self.outputs, values) if on)
        )

    def reset(self) -> None:
        """Goes back to the initial state."""
        self._inner.reset()

    def __repr__(self) -> str:
        return f"<Controller from {self.inputs} to {self.outputs}>"


class Solution:
    """Who wins a game. The strategy is the winner's, and is found when it is asked for."""

    def __init__(self, game: _native.Game, flags: tuple[bool, ...], limits: Limits) -> None:
        self._game, self._flags, self._limits = game, flags, limits
        realizable, verified, regions, core, _ = game.solve(flags, None, limits)
        self.realizable = realizable
        """Whether the controller wins, which in a parity game is player even."""
        self.is_verified = verified
        """With `verify`, whether the strategy passed. Each one that is written is checked too."""
        self.regions = None if regions is None else dict(regions)
        """With `regions`, whether the controller wins from each state or vertex."""
        self.core = None if core is None else [text for _, text in core]
        """With `explain`, guarantees that are unrealizable together, and not without any one."""

    def _write(self, format: str, limits: Limits | None = None) -> bytes:
        moore, finite, _, verify, _ = self._flags
        flags = (moore, finite, False, verify, False)
        _, verified, _, _, text = self._game.solve(flags, format, limits or self._limits)
        if verified is False:
            raise AssertionError("the strategy failed its check, which is a bug; please report it")
        return text

    def controller(self) -> Controller:
        """The strategy, to run. If it is unrealizable, that is the environment's."""
        return Controller(self._write("aag"))

    def to_aiger(self) -> str:
        """The strategy as an AIGER circuit."""
        return self._write("aag").decode()

    def to_verilog(self) -> str:
        """That circuit as a module of Verilog."""
        return self._write("verilog").decode()

    def to_hoa(self) -> str:
        """The strategy as a Mealy machine."""
        return self._write("hoa").decode()

    def to_svg(self) -> str:
        """A picture of that machine."""
        return self._write("svg").decode()

    def save(self, path: File) -> None:
        """Writes a .aag, .aig, .v, .hoa, .json, .dot or .svg file, or for a parity game a .sol."""
        save(path, self._write({"v": "verilog"}.get(extension(path), extension(path))))

    def _repr_svg_(self) -> str | None:
        limits: Limits = {**self._limits, "timeout": _PICTURE_SECONDS}
        try:
            return picture(lambda: self._write("svg", limits).decode())
        except InputError:
            return None

    def __bool__(self) -> bool:
        return self.realizable

    def __repr__(self) -> str:
        return f"<Solution: {'realizable' if self.realizable else 'unrealizable'}>"


def synthesize(
    specification: str | Formula | Iterable[str | Formula],
    outputs: Iterable[str],
    inputs: Iterable[str] | None = None,
    *,
    moore: bool = False,
    finite: bool = False,
    verify: bool = False,
    explain: bool = False,
    **limits: Unpack[Limits],
) -> Solution:
    """Looks for a controller that sets `outputs` and satisfies a formula, or all of several.

    The `inputs` are by default all other propositions. With `moore`, the controller moves before
    it sees them. With `finite`, it has to end the play.
    """
    outs, ins = list(names(outputs)), None if inputs is None else list(names(inputs))
    given = [specification] if isinstance(specification, (str, Formula)) else list(specification)
    finite = finite or any(isinstance(it, Formula) and it.finite for it in given)
    formulas = [formula_of(it, finite, outs + (ins or [])) for it in given]
    used = dict.fromkeys(name for it in formulas for name in it.propositions)
    if ins is None:
        # A slip in an output would silently make an input of it.
        if unused := [it for it in outs if it not in used]:
            raise InputError(f"the specification lacks {unused}; if that is meant, list the inputs")
        ins = [it for it in used if it not in outs]
    game = _native.Game.synthesis([it._inner for it in formulas], ins, outs)
    return Solution(game, (moore, finite, False, verify, explain), limits)


def synthesize_tlsf(
    path: File,
    parameters: Constants = None,
    *,
    verify: bool = False,
    explain: bool = False,
    **limits: Unpack[Limits],
) -> Solution:
    """Like `synthesize`, for a file in TLSF."""
    game = _native.Game.from_tlsf(pathlib.Path(path), settings(parameters), limits)
    return Solution(game, (False, False, False, verify, explain), limits)


def solve_game(
    game: File,
    *,
    moore: bool = False,
    regions: bool = False,
    verify: bool = False,
    **limits: Unpack[Limits],
) -> Solution:
    """Solves a HOA automaton with `controllable-AP`, or a parity game in PGSolver's format.

    `game` is its text, or the path of its file.
    """
    is_text = isinstance(game, str) and (";" in game or "--BODY--" in game)
    inner = _native.Game.parse(str(game) if is_text else pathlib.Path(game), limits)
    return Solution(inner, (moore, False, regions, verify, False), limits)
