"""Time questions with a deadline in continuous time, on all cores.

The games and open chains are scrambled by arithmetic, so that their decisions switch at many
different times. Their greatest rate times the deadline is 100. Needs `cargo build --release`. Run
it from the project's root.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from games import BINARY


def scrambled(states: int, header: str, commands: str) -> str:
    """Each place has a state that waits and one that decides. A few are goals, and a few traps."""
    n = states // 2 + 1
    return f"""ma {header}
        const int n = {n}; const double T;
        formula goal = waits & mod(s, 97) = 96;
        formula runs = waits & !goal & mod(s, 211) != 210;
        formula speed = 1 + mod(s * 7, 10);
        module m s : [0..n-1]; waits : bool init true;
          <> runs -> 0.7 * speed : (s'=mod(s + 1, n)) & (waits'=false)
                   + 0.3 * speed : (s'=mod(31 * s + 17, n));
          {commands}
        endmodule"""


def game(states: int) -> str:
    moves = [
        f"[{side}{k}] !waits & mod(s, 3) {test} -> (s'=mod({step}, n)) & (waits'=true);"
        for side, test in [("a", "> 0"), ("b", "= 0")]
        for k, step in enumerate(["s", "13 * s + 5"])
    ]
    players = "player a [a0], [a1] endplayer player b [b0], [b1] endplayer"
    return scrambled(states, players, "\n".join(moves))


def open_chain(states: int) -> str:
    commands = """[stay] !waits -> (waits'=true);
          [leap] !waits -> (s'=mod(13 * s + 5, n)) & (waits'=true);
          [push] runs & mod(s, 3) = 0 & s + 2 < n -> (s'=s+2);"""
    return scrambled(states, "", commands)


def queues(states: int) -> str:
    """Three queues in a row, as a chain."""
    return f"""ctmc const int n = {round(states ** (1 / 3)) - 1}; const double T;
        module m x : [0..n]; y : [0..n]; z : [0..n];
          [] x<n -> 4 : (x'=x+1);
          [] x>0 & y<n -> 3 : (x'=x-1) & (y'=y+1);
          [] y>0 & z<n -> 2 : (y'=y-1) & (z'=z+1);
          [] z>0 -> 1 : (z'=z-1);
        endmodule
        rewards true : x + y + z; endrewards"""


def copy_speed() -> float:
    """The bytes that one core reads and writes per second, in a plain copy."""
    source, target = bytearray(b"x" * (1 << 28)), bytearray(b"y" * (1 << 28))
    start = time.perf_counter()
    for _ in range(4):
        target[:] = source
    return 8 * len(source) / (time.perf_counter() - start)


def row(name: str, model: str, words: list[str]) -> float:
    """Prints a row of the table, and gives the seconds of the solver."""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder) / "model", Path(folder) / "out"
        path.write_text(model)
        start = time.perf_counter()
        line = [BINARY, "verify", str(path), "--json", "--stats", "--timeout", "120", *words]
        with out.open("w") as sink, subprocess.Popen(line, stdout=sink) as process:
            _, status, used = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            print(f"| {name} | | | - | |", flush=True)
            return float("inf")
        last = json.loads(out.read_text().splitlines()[-1])
    size, width = last["model"]["states"], last["upper"] - last["lower"]
    cells = [name, f"{size:,}", f"{width:.0e}", f"{seconds:.2f} s", f"{used.ru_maxrss >> 10} MB"]
    print("| " + " | ".join(cells) + " |", flush=True)
    return float(last["seconds"]["probabilities"])


def main() -> None:
    print("| Model | States | Width | Time | Memory |\n|---|--:|--:|--:|--:|")
    race, ask = "Pmax=? [ F<=T goal ]", "R=? [ I=T ]"
    for states, width in [(10**4, "1e-6"), (10**5, "1e-4")]:
        words = ["--const", "T=10", "--epsilon", width, "-p"]
        row("game", game(states), [*words, f"<<a>> {race}"])
        row("open chain", open_chain(states), [*words, race, "--external", "push"])
    words = ["--const", "T=0:0.1:10", "--epsilon", "1e-6", "-p", f"<<a>> {race}"]
    row("game, 101 deadlines", game(10**4), words)
    seconds = row("queues", queues(10**6), ["--const", "T=100", "-p", ask])
    row("queues, 101 deadlines", queues(10**6), ["--const", "T=0:1:100", "-p", ask])
    # There are over 1,000 steps. Each reads five entries of 8 bytes per state, and two vectors.
    streamed = 1000 * 10**6 * (5 * 8 + 2 * 8) / seconds
    print(f"\nThe queues stream {streamed / 1e9:.0f} GB/s, a copy {copy_speed() / 1e9:.0f} GB/s.")


if __name__ == "__main__":
    main()
