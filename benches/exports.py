"""Let Storm read what `ltlcheck export` writes, and compare its answers and times with ours.

Needs `cargo build --release` and `pip install stormpy==2.0.0`. Run it from the project's root.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import stormpy
from deadlines import queues
from games import BINARY

PATROL = 'Pmax=? [ (G F "dock") & (G F "mast") ]'


def timed(*words: str) -> tuple[str, float]:
    start = time.perf_counter()
    done = subprocess.run([BINARY, *words, "--json"], capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - start


def row(name: str, model: list[str], text: str, path: Path) -> None:
    """`text` may have `{}` for the accepted paths of a product."""
    report, writing = timed("export", *model, "-o", str(path))
    written, reading = json.loads(report), timed("build", str(path))[1]
    text = text.replace("{}", written.get("accepted", ""))
    own = json.loads(timed("verify", str(path), "-p", text)[0])["value"]
    read = stormpy.build_model_from_drn if path.suffix == ".drn" else stormpy.build_model_from_umb
    start = time.perf_counter()
    built = read(str(path))
    seconds = time.perf_counter() - start
    (question,), sound = stormpy.parse_properties(text), stormpy.environments.sound()
    result = stormpy.model_checking(built, question, only_initial_states=True, environment=sound)
    value = float(result.get_value(built.initial_states[0]))
    if abs(value - own) > 1e-5 * own or built.nr_states != written["model"]["states"]:
        raise SystemExit(f"{name} as {path.suffix}: Storm finds {value}, and we {own}")
    cells = f"{built.nr_states:,} | {writing:.2f} s | {reading:.2f} s | {seconds:.2f} s"
    print(f"| {name} | `{path.suffix}` | {cells} |", flush=True)


def main() -> None:
    print("| Model | Format | States | Written | Read | Read by Storm |\n|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        chain, scheduler = Path(folder) / "queues.sm", f"{folder}/scheduler.json"
        chain.write_text(queues(125_000))
        small = ["examples/robot.nm", "--const", "N=21"]
        timed("verify", *small, "-p", PATROL, "--strategy", scheduler)
        for name, model, text in [
            ("robot", ["examples/robot.nm", "--const", "N=501"], 'R{"energy"}max=? [ C<=9 ]'),
            ("queues", [str(chain), "--const", "T=1"], "R=? [ I=1 ]"),
            ("product", [*small, "--product", "F(mast & F dock) & GF mast"], "Pmax=? [ {} ]"),
            ("induced chain", [*small, "--apply", scheduler], 'R=? [ F "mast" | "lost" ]'),
            ("Markov automaton", ["examples/errand.ma"], 'Pmax=? [ F<=2 "delivered" ]'),
        ]:
            for extension in ("drn", "umb"):
                row(name, model, text, Path(folder) / f"model.{extension}")


if __name__ == "__main__":
    main()
