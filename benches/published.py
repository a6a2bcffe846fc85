"""Compare the translators with Spot and Owl on the formulas of `cases/formulas.tsv`.

Spot is run here, on one core. Owl's sizes are those of that file. Needs `cargo build --release`
and Spot 2.16 from conda-forge. Run it from the project's root.
"""

from statistics import geometric_mean, median

import listed
from translators import ours, theirs

RACES = 3


def states(binary: str, cases: list[listed.Case], *flags: str) -> list[int]:
    batch = ours([it["formula"] for it in cases], 600, binary, *flags)
    if batch is None:
        raise SystemExit(f"{binary} failed")
    return [it.states for it in batch[0]]


def by_spot(cases: list[listed.Case], *flags: str) -> list[int | None]:
    return [found.states if (found := theirs(it["formula"], flags)) else None for it in cases]


def by_owl(cases: list[listed.Case], column: str) -> list[int | None]:
    return [None if it[column] == "-" else int(it[column]) for it in cases]


def ratios(own: list[int], *peers: list[int | None]) -> list[float]:
    """To the smallest of the peers, where any has a result. No automaton counts as empty."""
    known = ([it for it in sizes if it is not None] for sizes in zip(*peers, strict=True))
    return [max(a, 1) / max(min(b), 1) for a, b in zip(own, known, strict=True) if b]


def race(cases: list[listed.Case], binary: str, own: list[str], flags: tuple[str, ...]) -> float:
    """How many times as fast we are on what Spot finishes, as a median."""
    found, formulas = [], [it["formula"] for it in cases]
    for _ in range(RACES):
        times = {it: result.seconds for it in formulas if (result := theirs(it, flags))}
        formulas, batch = list(times), ours(list(times), 600, binary, *own)
        found += [sum(times.values()) / batch[1]] if batch else []
    return median(found)


def main() -> None:
    sets, generic = listed.by_set(listed.read("formulas.tsv")), ("generic", "deterministic", "high")
    print(
        "| Set | Formulas | / Spot | / Owl | / best | Smaller | Larger | Minimal | Times as fast |"
    )
    for name, cases in sets.items():
        batch, spot = ours([it["formula"] for it in cases], 600), by_spot(cases, *generic)
        if batch is None:
            raise SystemExit("ltl2dgra failed")
        own = [it.states for it in batch[0]]
        best = ratios(own, spot, by_owl(cases, "owl_best"))
        means = [
            geometric_mean(it)
            for it in (ratios(own, spot), ratios(own, by_owl(cases, "owl")), best)
        ]
        counts = [
            sum(it < 1 for it in best),
            sum(it > 1 for it in best),
            sum(it.minimal for it in batch[0]),
        ]
        finished = [it for it, size in zip(cases, spot, strict=True) if size is not None]
        cells = [f"{it:.2f}" for it in means] + [
            *counts,
            f"{race(finished, 'ltl2dgra', [], generic):.0f}",
        ]
        print(f"| `{name}` | {len(cases)} | " + " | ".join(map(str, cells)) + " |", flush=True)

    print("\n| Set | `ltl2dra` | `ltl2dpa` | `ltl2ldba` | `ltl2nba` | larger on | times as fast |")
    for name in ("thesis", "literature", "random"):
        cases, buchi = sets[name], ("Buchi", "state-based", "small", "high")
        parity = by_spot(cases, "parity", "deterministic", "high")
        kinds = [
            ratios(states("ltl2dra", cases), by_owl(cases, "owl_dra"), parity),
            ratios(states("ltl2dpa", cases), by_owl(cases, "owl_dpa"), parity),
            ratios(states("ltl2ldba", cases), by_owl(cases, "owl_ldba")),
            ratios(states("ltl2nba", cases, "--state-acceptance"), by_spot(cases, *buchi)),
        ]
        faster = race(cases, "ltl2nba", ["--state-acceptance"], buchi)
        sizes = " | ".join(f"{geometric_mean(it):.2f}" for it in kinds)
        print(
            f"| `{name}` | {sizes} | {sum(it > 1 for it in kinds[3])} | {faster:.0f} |", flush=True
        )


if __name__ == "__main__":
    main()
