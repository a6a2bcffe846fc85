import doctest
import inspect
import subprocess
import sysconfig
from importlib import metadata
from pathlib import Path

import ltl2dgra

ROOT = Path(__file__).parents[2]


def test_the_commands_are_native_and_of_the_same_version():
    assert metadata.version("ltl2dgra") == ltl2dgra.__version__
    for source in (ROOT / "src" / "bin").iterdir():
        command = Path(sysconfig.get_path("scripts")) / source.stem
        assert not command.read_bytes().startswith(b"#!")
        output = subprocess.run([command, "--version"], capture_output=True, text=True).stdout
        assert output.split() == [source.stem, ltl2dgra.__version__]


def test_all_that_is_public_has_a_docstring():
    for name in set(ltl2dgra.__all__) - {"__version__"}:
        item = getattr(ltl2dgra, name)
        members = [it for key, it in vars(item).items() if key[0] != "_" and inspect.isfunction(it)]
        assert all(it.__doc__ for it in [item, *members]), name


def test_the_manual_shows_what_happens(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    assert page.attempted > 10 and page.failed == 0 == doctest.testmod(ltl2dgra).failed
