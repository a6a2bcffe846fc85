"""Time and memory on timed models of growing size, beside TChecker and PRISM.

  clocks.py fischer --tchecker PATH          Fischer's protocol, beside `tck-reach`
  clocks.py ptas --prism PATH FOLDER         FOLDER is `prism-examples/ptas` of PRISM
  clocks.py games --prism PATH FOLDER        FOLDER is `prism-examples/tptgs` of PRISM-games

Each tool is a whole process, and is timed by the clock on the wall. Answers are compared. Needs
`cargo build --release`. Run it from the project's root.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from games import BINARY

SECONDS = 60
# The model, its properties with the number of one if not the first, and constants.
PTAS = [
    *[("firewire/impl/firewire.nm", "deadline.pctl", f"delay=360,T={t}") for t in (2500, 7500)],
    *[("firewire/abst/firewire.nm", "deadline.pctl", f"delay=3,T={t}") for t in (5000, 20000)],
    *[("csma/abst/csma.nm", "deadline.pctl", f"K=1,T={t}") for t in (2000, 3000)],
    *[("csma/full/csma.nm", "collisions.pctl", f"K={k},COL={2 * k}") for k in (2, 4)],
    *[("zeroconf/zeroconf.nm", "deadline.pctl", f"T={t}") for t in (200, 1000)],
    *[("repudiation/malicious/repudiation.nm", "deadline.pctl", f"T={t}") for t in (10, 20)],
]
GAMES = [
    *[
        ("repudiation/repudiation_honest.prism", "repudiation_honest.props:6", f"p=0.1,K={k}")
        for k in (100, 1000)
    ],
    ("task_graph/task_graph.prism", "task_graph.props:2", ""),
]


class Run(NamedTuple):
    # Empty if the time ran out.
    output: str
    seconds: float
    megabytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes} MB" if self.output else "-"


def run(line: list[str]) -> Run:
    with tempfile.TemporaryFile("w+") as sink:
        start = time.perf_counter()
        with subprocess.Popen(
            line, stdout=sink, stderr=subprocess.DEVNULL, start_new_session=True
        ) as process:
            alarm = threading.Timer(SECONDS, os.killpg, (process.pid, signal.SIGKILL))
            alarm.start()
            _, status, used = os.wait4(process.pid, 0)
            alarm.cancel()
        seconds = time.perf_counter() - start
        sink.seek(0)
        return Run("" if status else sink.read(), seconds, used.ru_maxrss >> 10)


def row(cells: list[str], ours: Run, theirs: Run) -> None:
    ratio = f"{theirs.seconds / ours.seconds:.1f}" if ours.output and theirs.output else "-"
    print("| " + " | ".join([*cells, str(ours), str(theirs), ratio]) + " |", flush=True)


def fischer(n: int, wait: int) -> tuple[str, str]:
    """The protocol in PRISM's language and in TChecker's. It is correct if `wait` is 10 or more."""
    ours = [f"pta global id : [0..{n}];"]
    theirs = ["system:fischer", "event:tau", f"int:1:0:{n}:0:id"]
    for i in range(1, n + 1):
        ours.append(f"""module P{i} s{i} : [0..3]; x{i} : clock;
            invariant s{i}=1 => x{i}<=10 endinvariant
            [] (s{i}=0 | s{i}=2) & id=0 -> (s{i}'=1) & (x{i}'=0);
            [] s{i}=1 -> (s{i}'=2) & (x{i}'=0) & (id'={i});
            [] s{i}=2 & x{i}>{wait} & id={i} -> (s{i}'=3);
            [] s{i}=3 -> (s{i}'=0) & (id'=0);
            endmodule""")
        theirs += [
            f"process:P{i}",
            f"clock:1:x{i}",
            f"location:P{i}:idle{{initial:}}",
            f"location:P{i}:set{{invariant:x{i}<=10}}",
            f"location:P{i}:wait{{}}",
            f"location:P{i}:critical{{labels:c{i}}}",
            f"edge:P{i}:idle:set:tau{{provided:id==0 : do:x{i}=0}}",
            f"edge:P{i}:wait:set:tau{{provided:id==0 : do:x{i}=0}}",
            f"edge:P{i}:set:wait:tau{{do:x{i}=0;id={i}}}",
            f"edge:P{i}:wait:critical:tau{{provided:x{i}>{wait}&&id=={i}}}",
            f"edge:P{i}:critical:idle:tau{{do:id=0}}",
        ]
    return "\n".join(ours), "\n".join(theirs) + "\n"


def race_fischer(tchecker: str) -> None:
    print("| Processes | Exclusive | ltlcheck | TChecker | Times as fast |\n|--:|---|--:|--:|--:|")
    for n, wait in [(7, 10), (8, 10), (9, 10), (10, 10), (9, 9)]:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder) / name for name in ("fischer.nm", "fischer.tck")]
            for path, text in zip(paths, fischer(n, wait), strict=True):
                path.write_text(text)
            inside = "+".join(f"(s{i}=3?1:0)" for i in range(1, n + 1))
            ours = run([BINARY, "verify", str(paths[0]), "--json", "-p", f"A [ G {inside}<=1 ]"])
            theirs = run([tchecker, "-a", "covreach", "-l", "c1,c2", str(paths[1])])
        holds = json.loads(ours.output)["value"]
        if theirs.output and holds != ("REACHABLE false" in theirs.output):
            raise SystemExit(f"the verdicts differ for {n} processes")
        row([str(n), "yes" if holds else "no"], ours, theirs)


def race_prism(
    prism: str, folder: Path, cases: list[tuple[str, str, str]], flags: list[str]
) -> None:
    print("| Model | Constants | ltlcheck | PRISM | Times as fast |\n|---|---|--:|--:|--:|")
    for model, properties, constants in cases:
        file, number = (*properties.split(":"), "1")[:2]
        files = [str(folder / model), str((folder / model).with_name(file))]
        given = ["-const", constants] if constants else []
        ours = run([BINARY, "verify", *files, "--json", "-p", number, "--const", constants])
        theirs = run([prism, *files, "-prop", number, "-javamaxmem", "8g", *given, *flags])
        found = re.search(r"^Result[^:]*: (\S+)", theirs.output, re.MULTILINE)
        if ours.output and found:
            value = json.loads(ours.output)["value"]
            if abs(value - float(found[1])) > 1e-3 * value:
                print(f"{model}, {constants}: {value} against {found[1]}")
        elif not found:
            theirs = theirs._replace(output="")
        name = str(Path(model).parent if model.endswith(".nm") else Path(model).stem)
        row([f"`{name}`", constants], ours, theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("what", choices=["fischer", "ptas", "games"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--tchecker", default="tck-reach")
    parser.add_argument("--prism", default="prism")
    arguments = parser.parse_intermixed_args()
    if arguments.what == "fischer":
        race_fischer(arguments.tchecker)
    elif arguments.folder is None:
        parser.error("name the folder of the examples")
    elif arguments.what == "ptas":
        # These are the options of the examples' own scripts.
        flags = ["-aroptions", "nopre,refine=all,opt"]
        race_prism(arguments.prism, arguments.folder, PTAS, flags)
    else:
        race_prism(arguments.prism, arguments.folder, GAMES, [])


if __name__ == "__main__":
    main()
