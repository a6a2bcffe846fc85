"""Run `ltlcheck synth` on the SYNTCOMP benchmarks of `cases/syntcomp.tsv`, on one core.

With `--race`, `ltlsynt` gets each specification that it is listed to decide, as SyFCo's formula.
Needs `cargo build --release`, and for the race Spot 2.16 and `syfco`. Run it from the project's
root.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

import listed
from games import BINARY

SECONDS = 10


def timed(line: list[str], text: str = "") -> tuple[str, float]:
    """The output is empty if the time ran out."""
    start = time.perf_counter()
    try:
        output = subprocess.run(
            line, input=text, capture_output=True, text=True, timeout=SECONDS
        ).stdout
    except subprocess.TimeoutExpired:
        output = ""
    return output, time.perf_counter() - start


def with_spot(path: Path, case: listed.Case) -> tuple[str, float]:
    settings = [word for it in case["constants"].split(",") if it for word in ("-op", it)]
    formula, outputs = (
        subprocess.check_output(["syfco", "-f", "ltlxba", *settings, *it, str(path)], text=True)
        for it in (["-m", "fully"], ["-outs"])
    )
    flags = [f"--algo={case['algorithm']}", f"--outs={''.join(outputs.split())}"]
    return timed(["ltlsynt", "--realizability", *flags, "-F", "-"], formula)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a copy of the benchmarks, with its TLSF files")
    parser.add_argument("--race", action="store_true")
    arguments, cases = parser.parse_args(), listed.read("syntcomp.tsv")
    decided, sizes, races = 0, [], []
    for case in cases:
        path = listed.find(arguments.folder, case["file"])
        line = [BINARY, "synth", str(path), "--json", "--jobs", "1"]
        line += ["--const", case["constants"]] if case["constants"] else []
        output, seconds = timed(line)
        decided += bool(output)
        if case["best_size"] != "-":
            with tempfile.TemporaryDirectory() as folder:
                report = timed([*line, "--strategy", f"{folder}/circuit.aag"])[0]
            size = sum(json.loads(report)["strategy"].values()) if report else None
            sizes += [] if size is None else [(size + 1) / (int(case["best_size"]) + 1)]
        if arguments.race and case["algorithm"] != "-":
            verdict, theirs = with_spot(path, case)
            if output and verdict and json.loads(output)["realizable"] == verdict.startswith("UN"):
                raise SystemExit(f"the verdicts on {case['file']} differ")
            races += [(theirs, seconds)] if verdict else []
    print(f"{decided} of {len(cases)} are decided.")
    print(
        f"{len(sizes)} circuits have {geometric_mean(sizes):.2f} times the least known size,",
        end="",
    )
    print(f" and at most {max(sizes):.0f} times.")
    for least in (0, 0.05) if races else ():
        ratios = [theirs / own for theirs, own in races if theirs > least]
        print(f"On the {len(ratios)} that take ltlsynt over {least} s,", end=" ")
        print(f"we are {geometric_mean(ratios):.1f} times as fast.")


if __name__ == "__main__":
    main()
