"""The lists of public cases in the folder `cases`."""

import csv
from pathlib import Path

Case = dict[str, str]


def read(name: str) -> list[Case]:
    lines = (Path(__file__).parent / "cases" / name).read_text().splitlines()
    rows = (it for it in lines if not it.startswith("#"))
    return list(csv.DictReader(rows, delimiter="\t", quoting=csv.QUOTE_NONE))


def by_set(cases: list[Case]) -> dict[str, list[Case]]:
    sets: dict[str, list[Case]] = {}
    for case in cases:
        sets.setdefault(case["set"], []).append(case)
    return sets


def find(folder: Path, name: str) -> Path:
    """The file with this name, anywhere in the user's copy of a set."""
    found = sorted(folder.rglob(name))
    if not found:
        raise SystemExit(f"there is no {name} in {folder}")
    return found[0]
