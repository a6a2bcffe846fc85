"""Time rewards, averages and stochastic games on models that grow tenfold, on all cores.

  scaling.py [LARGEST]    up to that many states; by default 10,000,000

Each cell has the wall time, and the peak memory as a share of 100 bytes a state, 16 a transition
and 8 for each reward. Needs `cargo build --release`. Run it from the project's root.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from games import BINARY

SECONDS = 60


def robot(states: int) -> str:
    text = Path("examples/robot.nm").read_text()
    return text.replace("const int N;", f"const int N = {math.isqrt(states) | 1};")


def factory(states: int) -> str:
    """Jobs pass a machine that wears out, and is serviced or breaks down."""
    return f"""mdp module m
          left : [0..{states // 10}] init {states // 10}; wear : [0..9];
          [work] left>0 & wear<9 -> 0.7 : (left'=left-1) + 0.3 : (wear'=wear+1);
          [service] wear>0 -> 0.9 : (wear'=0) + 0.1 : true;
        endmodule
        rewards [work] true : 1 + wear; [service] true : 6; endrewards"""


def chase(states: int) -> str:
    """A runner crosses a slippery field, and in every other step an opponent picks the wind."""
    n = math.isqrt(states // 2)
    return f"""smg
        player runner [north], [east] endplayer player wind [south], [west], [rest] endplayer
        formula over = x={n} | y={n} | lost;
        module m
          x : [0..{n}]; y : [0..{n}]; windy : bool; lost : bool;
          [east] !windy & !over -> 0.6 : (x'=x+1) & (windy'=true) + 0.4 : (windy'=true);
          [north] !windy & !over -> 0.5+0.2*x/{n} : (y'=y+1) & (windy'=true)
            + 0.5-0.2*x/{n} : (windy'=true);
          [west] windy & !over -> 0.3 : (x'=max(x-1, 0)) & (windy'=false) + 0.7 : (windy'=false);
          [south] windy & !over -> 0.3 : (y'=max(y-1, 0)) & (windy'=false) + 0.7-0.2/{n} :
            (windy'=false) + 0.2/{n} : (lost'=true) & (x'=0) & (y'=0) & (windy'=false);
          [rest] over -> true;
        endmodule
        rewards [east] true : 2; [north] true : 1; endrewards"""


CASES: dict[str, tuple[Callable[[int], str], str, int]] = {
    "robot, patrol": (robot, 'Pmax=? [ (G F "dock") & (G F "mast") ]', 10**7),
    "robot, energy": (robot, 'Rmin=? [ F "mast" | "lost" & y>middle ]', 10**7),
    "factory, cost": (factory, "Rmin=? [ F left=0 ]", 10**7),
    "factory, 100 steps": (factory, "Rmax=? [ C<=100 ]", 10**7),
    "factory, average": (factory, "Smax=? [ wear>0 ]", 10**7),
    "game, probability": (chase, "<<runner>> Pmax=? [ F over & !lost ]", 10**6),
    "game, cost": (chase, "<<runner>> Rmin=? [ F over ]", 10**6),
}


def cell(path: Path, text: str) -> str:
    start = time.perf_counter()
    words = [BINARY, "verify", str(path), "-p", text, "--json", "--timeout", str(SECONDS)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
        if status or not process.stdout:
            return "-"
        size = json.load(process.stdout)["model"]
    rewards = size["choices"] if "R" in text or "S" in text else 0
    aim = 100 * size["states"] + 16 * size["transitions"] + 8 * rewards
    seconds, memory = time.perf_counter() - start, used.ru_maxrss << 10
    return f"{seconds:.2f} s, {memory >> 20} MB, {memory / aim:.0%}"


def main() -> None:
    largest = int(sys.argv[1]) if sys.argv[1:] else 10**7
    sizes = [10**it for it in range(5, 8) if 10**it <= largest]
    print("| Model and question | " + " | ".join(f"{n:,} states" for n in sizes) + " |")
    print("|---|" + "--:|" * len(sizes))
    with tempfile.TemporaryDirectory() as folder:
        path, cells = Path(folder) / "model.nm", list[str]()
        for name, (model, text, most) in CASES.items():
            for states in sizes:
                path.write_text(model(states))
                cells.append(cell(path, text) if states <= most else "")
            print(f"| {name} | " + " | ".join(cells[-len(sizes) :]) + " |", flush=True)


if __name__ == "__main__":
    main()
