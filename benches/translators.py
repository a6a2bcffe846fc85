"""Compare ltl2dgra with Spot, on one core each and in one run.

  translators.py sets [--plot FILE.svg]   states and time on generated formulas
  translators.py verify                   `--verify` on random formulas
  translators.py families                 the largest member of each family within the time limit

Needs `cargo build --release` and Spot 2.16 from conda-forge. Run it from the project's root.
"""

import argparse
import json
import math
import multiprocessing
import random
import resource
import subprocess
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import spot
from formulas import FAMILIES, random_formula, requirement

FLAGS = ("generic", "deterministic", "high")
SECONDS = 10
MEMORY = 8 << 30


class Result(NamedTuple):
    states: int
    seconds: float
    minimal: bool = False


def translate_with_spot(formula: str, flags: tuple[str, ...], pipe: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    try:
        spot.translate("a U b")  # The first call sets Spot up.
        start = time.perf_counter()
        automaton = spot.translate(formula, *flags)
        automaton.to_str()
        pipe.send(Result(automaton.num_states(), time.perf_counter() - start))
    except (RuntimeError, MemoryError):
        pipe.send(None)


def theirs(formula: str, flags: tuple[str, ...] = FLAGS) -> Result | None:
    """Spot runs in a child, since it cannot be interrupted."""
    near, far = multiprocessing.Pipe()
    child = multiprocessing.Process(target=translate_with_spot, args=(formula, flags, far))
    child.start()
    result: Result | None = near.recv() if near.poll(SECONDS) else None
    child.kill()
    child.join()
    return result


def ours(
    formulas: list[str], timeout: float, binary: str = "ltl2dgra", *flags: str
) -> tuple[list[Result], float] | None:
    """Each formula's result, and the time of the whole process."""
    command = [
        f"target/release/{binary}",
        *flags,
        "--stats",
        "--jobs",
        "1",
        "--max-memory",
        str(MEMORY),
    ]
    start = time.perf_counter()
    try:
        done = subprocess.run(
            command,
            input="\n".join(formulas),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            timeout=timeout,
            check=True,
        )
    except subprocess.SubprocessError:
        return None
    seconds = time.perf_counter() - start
    lines = map(json.loads, done.stderr.splitlines())
    return [Result(line["states"], line["seconds"], line["minimal"]) for line in lines], seconds


def compare(name: str, formulas: list[str]) -> list[tuple[Result, Result]]:
    known = {formula: result for formula in formulas if (result := theirs(formula))}
    batch = ours(list(known), 600)
    if batch is None:
        raise SystemExit(f"ltl2dgra failed on the set {name}")
    pairs = list(zip(batch[0], known.values(), strict=True))
    ratios = [own.states / other.states for own, other in pairs]
    faster = sum(other.seconds for _, other in pairs) / batch[1]
    print(
        f"| {name} | {len(pairs)} | {geometric_mean(ratios):.3f} | {sum(r < 1 for r in ratios)}"
        f" | {sum(r > 1 for r in ratios)} | {faster:.1f} |"
    )
    for formula, ratio in zip(known, ratios, strict=True):
        if ratio > 1:
            explain(formula)
    return pairs


def explain(formula: str) -> None:
    """Prints a word that just one of the two automata accepts, with the verdict of the formula."""
    text = subprocess.check_output(["target/release/ltl2dgra", formula], text=True)
    own, other = spot.automaton(text), spot.translate(formula, *FLAGS)
    if (word := own.exclusive_word(other)) is None:
        print(f"Spot's automaton is smaller for {formula}")
        return
    verdict = subprocess.check_output(["target/release/ltlcheck", "accepts", formula, str(word)])
    is_accepted = other.intersects(word.as_automaton())
    print(f"On {word}, {formula} is {verdict.decode().strip()}, and Spot's says {is_accepted}")


def run_verify() -> None:
    rng = random.Random(1)
    formulas = [random_formula(rng, rng.randint(1, 30)) for _ in range(10_000)]
    batch = ours(formulas, 3600, "ltl2dgra", "--verify")
    if batch is None:
        raise SystemExit("an automaton is wrong, or missing")
    minimal, slowest = sum(it.minimal for it in batch[0]), max(it.seconds for it in batch[0])
    print(
        f"All {len(formulas)} pass, {minimal} are minimal, and the slowest takes {slowest:.1f} s."
    )


def scatter(
    left: int, title: str, decades: range, sets: dict[str, list[tuple[float, float]]]
) -> list[str]:
    """One square panel with logarithmic axes: Spot across, ltl2dgra up."""
    side, top = 300, 40

    def offset(value: float) -> float:
        share = (math.log10(max(value, 10.0 ** decades[0])) - decades[0]) / (len(decades) - 1)
        return side * min(share, 1)

    def text(x: float, y: float, content: str, more: str = 'text-anchor="middle"') -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" {more}>{content}</text>'

    bottom = top + side
    items = [text(left + side / 2, 24, title, 'text-anchor="middle" font-weight="bold"')]
    for decade in decades:
        at, label = offset(10.0**decade), f"{10.0**decade:g}"
        grid = f"M{left + at:.0f} {top}v{side}M{left} {bottom - at:.0f}h{side}"
        items += [f'<path d="{grid}" stroke="#ddd"/>', text(left + at, bottom + 16, label)]
        items.append(text(left - 6, bottom - at + 4, label, 'text-anchor="end"'))
    items.append(f'<path d="M{left} {bottom}l{side} -{side}" stroke="#888"/>')
    items.append(text(left + side / 2, bottom + 34, "Spot"))
    turned = f'text-anchor="middle" transform="rotate(-90 {left - 44} {top + side // 2})"'
    items.append(text(left - 44, top + side / 2, "ltl2dgra", turned))
    for row, (name, points) in enumerate(sets.items()):
        colour = ["#1f77b4", "#e66100"][row]
        spots = {(round(left + offset(x)), round(bottom - offset(y))) for y, x in points}
        dots = "".join(f"M{x} {y}h0" for x, y in sorted(spots))
        style = 'stroke-width="4" stroke-linecap="round" opacity="0.6"'
        items.append(f'<path d="{dots}" stroke="{colour}" {style}/>')
        items.append(text(left + 10, top + 18 + 16 * row, name, f'fill="{colour}"'))
    return items


def run_sets(plot: Path | None) -> None:
    rng = random.Random(1)
    generated = {
        "random": [random_formula(rng, rng.randint(15, 25)) for _ in range(1000)],
        "requirements": [requirement(rng) for _ in range(200)],
    }
    print("| Set | Formulas | States / Spot's | Smaller | Larger | Times as fast |")
    print("|---|--:|--:|--:|--:|--:|")
    results = {name: compare(name, formulas) for name, formulas in generated.items()}
    if plot is None:
        return

    def points(measure: Callable[[Result], float]) -> dict[str, list[tuple[float, float]]]:
        return {name: [(measure(a), measure(b)) for a, b in all] for name, all in results.items()}

    items = scatter(60, "States", range(4), points(lambda result: result.states))
    items += scatter(440, "Milliseconds", range(-2, 4), points(lambda result: 1e3 * result.seconds))
    plot.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="770" height="390" font-size="12"'
        ' font-family="sans-serif">\n<rect width="770" height="390" fill="white"/>\n'
        + "\n".join(items)
        + "\n</svg>\n"
    )


def largest(finishes: Callable[[int], bool]) -> int:
    """The largest n that finishes: exact up to 16, and beyond that to within an eighth."""
    n = 1
    while finishes(step := n + max(1, n // 8)):
        n = step
    return n


def run_family(name: str) -> None:
    member = FAMILIES[name]
    own = largest(lambda n: ours([member(n)], SECONDS) is not None)
    other = largest(lambda n: theirs(member(n)) is not None)
    print(f"| `{name}` | {own} | {other} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=["sets", "verify", "families"])
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    if args.benchmark == "sets":
        run_sets(args.plot)
        return
    if args.benchmark == "verify":
        run_verify()
        return
    print("| Family | ltl2dgra | Spot |\n|---|--:|--:|")
    for name in FAMILIES:
        run_family(name)


if __name__ == "__main__":
    main()
