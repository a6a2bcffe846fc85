"""Race `ltl2dfa` with Spot's `ltlf2dfa`, as whole processes that write the automaton.

Needs `cargo build --release` and Spot 2.16 from conda-forge. Run it from the project's root.
"""

import subprocess
import time
from collections.abc import Callable
from itertools import combinations

from specifications import all_of

SECONDS = 30
RUNS = 3

# Response, precedence, alternate response, responded existence, not chain succession,
# co-existence and not succession (Pesic and van der Aalst 2006).
PATTERNS = [
    "G({0} -> F {1})",
    "!{1} W {0}",
    "G({0} -> X[!](!{0} U {1}))",
    "F {0} -> F {1}",
    "G({0} -> X !{1})",
    "F {0} <-> F {1}",
    "G({0} -> !F {1})",
]


def declare(n: int) -> str:
    """Each pattern in turn relates an activity to the next."""
    return all_of(PATTERNS[i % len(PATTERNS)].format(f"a{i}", f"a{i + 1}") for i in range(n))


def one_activity_a_step(n: int) -> str:
    exclusive = (f"G!(a{i} & a{j})" for i, j in combinations(range(n + 1), 2))
    return all_of([declare(n), *exclusive])


def counting(name: str, n: int) -> str:
    """n bits count the ticks. Each has a proposition for its carry."""
    parts = [f"G({name}tick <-> {name}c0)"]
    for i in range(n):
        bit, carry = f"{name}b{i}", f"{name}c{i}"
        parts += [f"G({name}c{i + 1} <-> ({bit} & {carry}))"] if i + 1 < n else []
        parts += [f"G((X[!]!{bit} -> ({bit} <-> {carry})) & (X[!]{bit} -> ({bit} xor {carry})))"]
    return all_of([*(f"!{name}b{i}" for i in range(n)), *parts])


def counter(n: int) -> str:
    return all_of([counting("s", n), f"F({all_of(f'sb{i}' for i in range(n))})"])


def two_counters(n: int) -> str:
    meet = all_of(f"sb{i} <-> eb{i}" for i in range(n))
    return all_of([counting("s", n), counting("e", n), f"X[!] F({meet})"])


FAMILIES: dict[str, tuple[Callable[[int], str], list[int]]] = {
    "Declare": (declare, [10, 12, 14]),
    "Declare, one activity a step": (one_activity_a_step, [13, 15, 17]),
    "counter": (counter, [8, 9, 10]),
    "two counters": (two_counters, [5, 6, 7]),
}
GAMES = [
    "tv-counter-mealy=13",
    "tv-double-counters-mealy=7",
    "tv-nim-mealy=3,6",
    "tv-nim-mealy=4,4",
    "chomp-mealy=3,3",
]


def seconds(command: list[str], formula: str) -> float:
    """The least wall time of some runs, or the limit. Long runs are not repeated."""
    times: list[float] = []
    while len(times) < RUNS and all(it < 2 for it in times):
        start = time.perf_counter()
        with subprocess.Popen(
            ["timeout", str(SECONDS), *command, "-F", "-"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
        ) as process:
            process.communicate(f"{formula}\n".encode())
        # An unrealizable game has the status 1.
        if process.returncode not in (
            0,
            124,
            int("--realizability" in command or "synth" in command),
        ):
            raise SystemExit(f"{command[0]} failed")
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    print("| Family | n | Seconds | of `ltlf2dfa` | Times as fast |\n|---|--:|--:|--:|--:|")
    for name, (member, sizes) in FAMILIES.items():
        for n in sizes:
            own = seconds(["target/release/ltl2dfa", "--jobs", "1"], member(n))
            other = seconds(["ltlf2dfa"], member(n))
            print(f"| {name} | {n} | {own:.3f} | {other:.3f} | {other / own:.1f} |", flush=True)
    print("\n| Game of `genltl` | Times as fast as `ltlfsynt` |\n|---|--:|")
    for game in GAMES:
        formula = subprocess.check_output(["genltl", f"--{game}"], text=True).strip()
        words = ["synth", "--finite", "--next", "weak", "--outs", "/^o/", "--jobs", "1"]
        own = seconds(["target/release/ltlcheck", *words], formula)
        print(f"| `{game}` | {seconds(['ltlfsynt', '--realizability'], formula) / own:.1f} |")


if __name__ == "__main__":
    main()
