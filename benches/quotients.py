"""Race `ltlcheck minimize` with Storm's strong bisimulation, each with the building of the model.

Needs `cargo build --release` and `pip install stormpy==2.0.0`. Run it from the project's root.
"""

import tempfile
import time
from multiprocessing.connection import Connection
from pathlib import Path

from games import Result, best, run


def copies(kind: str, n: int, commands: str, more: str = "") -> str:
    """n like modules, of which the goal sees only the sum."""
    others = " ".join(f"module m{i} = m0[x0=x{i}] endmodule" for i in range(1, n))
    total = "+".join(f"x{i}" for i in range(n))
    first = f"module m0 x0 : [0..3]; {commands} endmodule"
    return f'{kind} {first} {others} label "goal" = {total}={3 * n}; {more}'


def walk(n: int) -> str:
    """A walk on a square, which has eight symmetries and so a large quotient."""
    steps = [("x", "min(x+1,N)"), ("x", "max(x-1,0)"), ("y", "min(y+1,N)"), ("y", "max(y-1,0)")]
    updates = " + ".join(f"0.25 : ({name}'={value})" for name, value in steps)
    return f"""dtmc const int N = {2 * n};
        module m x : [0..N]; y : [0..N]; [] true -> {updates}; endmodule
        label "goal" = x={n} & y={n};"""


CLIMB = "[] x0<3 -> 0.75 : (x0'=x0+1) + 0.25 : (x0'=0); [] x0=3 -> (x0'=2);"
REPAIR = "[] x0<3 -> 2 : (x0'=x0+1); [] x0>0 -> 3 : (x0'=x0-1);"
COST = 'rewards "cost" x0=0 : 1; endrewards'
REACH = '[ G F "goal" ]'

CASES = {
    "8 like processes, chain": (copies("dtmc", 8, CLIMB), f"P=? {REACH}"),
    "8 like processes, MDP": (copies("mdp", 8, CLIMB), f"Pmax=? {REACH}"),
    "8 like processes, with a cost for one": (copies("dtmc", 8, CLIMB, COST), "R=? [ C<=9 ]"),
    "9 like machines, with rates": (copies("ctmc", 9, REPAIR), f"P=? {REACH}"),
    "walk on a square": (walk(200), f"P=? {REACH}"),
}


def minimise_with_storm(path: Path, text: str, pipe: Connection) -> None:
    import stormpy.transformations

    start = time.process_time()
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    # Storm takes no LTL here. The nested operator makes it keep the label in every state.
    text = text.replace(REACH, '[ X P>0 [ X "goal" ] ]')
    properties = stormpy.parse_properties(text, program)
    model = stormpy.build_model(program, properties)
    quotient = stormpy.transformations.perform_bisimulation(model, properties)
    pipe.send(Result((model.nr_states, quotient.nr_states), time.process_time() - start, 0))


def row(name: str, path: Path) -> str:
    model, text = CASES[name]
    path.write_text(model)
    own = best(run, ["minimize", str(path), "-p", text], "quotient")
    other = best(minimise_with_storm, path, text)
    if not (own and other and isinstance(own.answer, dict) and isinstance(other.answer, tuple)):
        raise SystemExit(f"{name}: no answer")
    sizes = " | ".join(f"{it:,}" for it in (other.answer[0], own.answer["states"], other.answer[1]))
    return f"| {name} | {sizes} | {own.seconds:.2f} | {other.seconds / own.seconds:.1f} |"


def main() -> None:
    print("| Model | States | Quotient | Storm's | Seconds | Times as fast |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in CASES:
            print(row(name, Path(folder) / "model.nm"), flush=True)


if __name__ == "__main__":
    main()
