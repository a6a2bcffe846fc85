"""LTL to minimal deterministic automata, model checking with sound bounds, and synthesis.

>>> import ltl2dgra
>>> task = ltl2dgra.translate("G(request -> F grant)")
>>> task.step(task.initial, {"request"}).target
1

Start from `translate`, `Model`, `experiment` or `synthesize`. `ltl2dgra.gym` adds a task to an
environment of Gymnasium. Every call that can take long takes the keywords of `Limits`, lets
other threads run, and obeys Ctrl-C.
"""

from ._automata import Automaton, Edge, LazyAutomaton, translate
from ._builder import ModelBuilder
from ._common import Limits
from ._experiments import Experiment, Row, experiment
from ._formulas import Formula, Word
from ._games import Controller, Solution, solve_game, synthesize, synthesize_tlsf
from ._languages import Classes, accepts, classify, difference, equivalent, witness
from ._models import Model
from ._native import VERSION as __version__
from ._paths import Nested, Path, Step
from ._results import Result
from ._schedulers import Move, Scheduler
from ._spaces import Choice, StateSpace
from ._values import Curve, Number, Options
from .errors import (
    Error,
    FileError,
    InputError,
    LimitError,
    ParseError,
    TimeLimitError,
    UnsupportedError,
)

__all__ = [
    "Automaton",
    "Choice",
    "Classes",
    "Controller",
    "Curve",
    "Edge",
    "Error",
    "Experiment",
    "FileError",
    "Formula",
    "InputError",
    "LazyAutomaton",
    "LimitError",
    "Limits",
    "Model",
    "ModelBuilder",
    "Move",
    "Nested",
    "Number",
    "Options",
    "ParseError",
    "Path",
    "Result",
    "Row",
    "Scheduler",
    "Solution",
    "StateSpace",
    "Step",
    "TimeLimitError",
    "UnsupportedError",
    "Word",
    "__version__",
    "accepts",
    "classify",
    "difference",
    "equivalent",
    "experiment",
    "solve_game",
    "synthesize",
    "synthesize_tlsf",
    "translate",
    "witness",
]
