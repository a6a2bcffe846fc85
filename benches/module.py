"""Time the Python module: a step of an automaton, and `translate` beside the native command.

Needs `pip install .`, whose command `ltl2dgra` it takes. Run it from the project's root.
"""

import subprocess
import sysconfig
import time
import timeit
from pathlib import Path
from statistics import median

import listed
import ltl2dgra

TASK = "G(request -> F grant) & G !crash"
STEPS = {
    "`table[state, letter]`": "table[1, 3]",
    "`automaton.step(state, letter)`": "task.step(1, letter)",
    "`automaton.successors(state, letter)`": "task.successors(1, letter)",
    "`LazyAutomaton.step`, taken before": "lazy.step(0, letter)",
}


def ratio(formulas: list[str]) -> float:
    """Both parse, translate and write HOA. The command's time is taken without its start."""

    def natively(lines: list[str]) -> float:
        command = [str(Path(sysconfig.get_path("scripts")) / "ltl2dgra"), "--jobs", "1"]
        start = time.perf_counter()
        subprocess.run(
            command, input="\n".join(lines).encode(), stdout=subprocess.DEVNULL, check=True
        )
        return time.perf_counter() - start

    start = time.perf_counter()
    for formula in formulas:
        ltl2dgra.translate(formula).to_hoa()
    return (time.perf_counter() - start) / (natively(formulas) - natively([]))


def main() -> None:
    task = ltl2dgra.translate(TASK)
    names = {"task": task, "table": task.table(), "letter": {"request", "grant"}}
    names["lazy"] = ltl2dgra.LazyAutomaton(TASK)
    print("| Step | Microseconds |\n|---|--:|")
    for name, code in STEPS.items():
        print(f"| {name} | {10 * min(timeit.repeat(code, globals=names, number=100_000)):.2f} |")
    print("\n| Set | Time of `translate` / the command's |\n|---|--:|")
    for name, cases in listed.by_set(listed.read("formulas.tsv")).items():
        formulas = [it["formula"] for it in cases]
        # A round of small formulas is short, so it takes many to see through the noise.
        found: list[float] = []
        end = time.perf_counter() + 4
        while len(found) < 5 or time.perf_counter() < end:
            found.append(ratio(formulas))
        print(f"| `{name}` | {median(found):.2f} |", flush=True)


if __name__ == "__main__":
    main()
