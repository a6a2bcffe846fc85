"""Race `ltlcheck verify` with Storm on public models, and compare their answers.

  storm.py qvbs FOLDER   FOLDER holds the JANI files of the Quantitative Verification Benchmark Set
  storm.py ltl FOLDER    FOLDER holds the models of PRISM's benchmark suite and examples

The cases are those of `cases/qvbs.tsv` and `cases/ltl.tsv`. Storm parses, builds and checks with
its sound solvers, in a process that is already running, and `ltlcheck` is a whole process. Needs
`cargo build --release` and `pip install stormpy==2.0.0`. Run it from the project's root.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import time
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import geometric_mean

import listed
import stormpy
from games import BINARY

SECONDS = 30
# A quicker run of Storm is not counted as a race.
NOISE = 0.02


def check_with_storm(path: Path, case: listed.Case, pipe: Connection) -> None:
    # Storm prints its warnings among the rows of the table.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    start = time.perf_counter()
    if path.suffix == ".jani":
        model, properties = stormpy.parse_jani_model(str(path))
        properties = [it for it in properties if it.get_name() == case["property"]]
    else:
        model = stormpy.parse_prism_program(str(path), simplify=False)
        properties = stormpy.parse_properties(case["property"], model)
    model, properties = stormpy.io.instantiate_constants(model, case["constants"], properties)
    built, sound = stormpy.build_model(model, properties), stormpy.environments.sound()
    result = stormpy.model_checking(
        built, properties[0], only_initial_states=True, environment=sound
    )
    values = [float(result.get_value(it)) for it in built.initial_states]
    pipe.send((min(values), max(values), time.perf_counter() - start))


def race(path: Path, case: listed.Case) -> float | None:
    """How many times as fast we are. A tool that runs out of time counts with the limit."""
    is_jani = path.suffix == ".jani"
    words = ["-p", f'"{case["property"]}"', "--on-the-fly"] if is_jani else ["-p", case["property"]]
    line = [BINARY, "verify", str(path), "--json", f"--timeout={SECONDS}", "-c", case["constants"]]
    start = time.perf_counter()
    output = subprocess.run([*line, *words], capture_output=True, text=True, check=False).stdout
    seconds = time.perf_counter() - start if output else SECONDS
    near, far = multiprocessing.Pipe()
    child = multiprocessing.Process(target=check_with_storm, args=(path, case, far))
    child.start()
    child.join(SECONDS)
    child.kill()
    if not near.poll():
        return SECONDS / seconds
    least, greatest, theirs = near.recv()
    value = float(json.loads(output)["value"]) if output else None
    if value is None or not least * (1 - 1e-4) - 2e-6 <= value <= greatest * (1 + 1e-4) + 2e-6:
        print(f"{path.name} {case['constants']} {case['property']}: {value} against {greatest}")
    return float(theirs / seconds) if theirs > NOISE else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("cases", choices=["qvbs", "ltl"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    print("| Set | Properties | Raced | Times as fast | At worst | Slower on |")
    for name, cases in listed.by_set(listed.read(f"{arguments.cases}.tsv")).items():
        found = [race(listed.find(arguments.folder, it["file"]), it) for it in cases]
        raced = [it for it in found if it]
        figures = f"{geometric_mean(raced):.1f} | {min(raced):.1f} | {sum(it < 1 for it in raced)}"
        print(f"| {name} | {len(cases)} | {len(raced)} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
