import re
from fractions import Fraction

import gymnasium
import nbclient
import nbformat
import pytest
from gymnasium.utils.env_checker import check_env
from ltl2dgra.gym import LTLTask

LEFT, DOWN, RIGHT, UP, JUMP = range(5)


def task(formula, payout=1.0):
    lake = gymnasium.make("FrozenLake-v1", is_slippery=False)
    places = {5: {"hole"}, 15: {"goal"}, 0: {"north"}, 1: {"north"}}
    return LTLTask(lake, formula, lambda cell: places.get(cell, ()), payout)


@pytest.mark.parametrize(
    ("formula", "actions", "reward"),
    [
        ("FG north", [RIGHT, JUMP, LEFT], 1),
        ("FG north", [JUMP, DOWN], 0),
        ("G !hole & F goal", [DOWN, RIGHT], 0),
        ("G !hole & F goal", [DOWN, DOWN, RIGHT, RIGHT, DOWN, RIGHT], 1),
        # The episode ends in a hole, which counts as staying there.
        ("FG hole", [DOWN, RIGHT], 1),
        ("GF north & GF hole", [DOWN, RIGHT], 0),
    ],
)
def test_an_episode_ends_with_its_reward(formula, actions, reward):
    env = task(formula, 1.0 if JUMP in actions else 1e-9)
    env.reset(seed=0)
    steps = [env.step(it)[1:3] for it in actions]
    assert steps == [(0, False)] * (len(actions) - 1) + [(reward, True)]


def test_a_name_that_reads_as_operators_is_pointed_out():
    with pytest.raises(ValueError, match='write "Goal" in quotes'):
        LTLTask(gymnasium.make("FrozenLake-v1"), "F Goal", lambda _: {"Goal"}).reset()


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_is_an_environment_by_gymnasiums_own_check():
    check_env(task("FG north & G !hole", 0.1), skip_render_check=True)


def test_the_notebook_learns_a_good_policy(examples):
    notebook = nbformat.read(examples / "frozen_lake.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=600).execute()
    outputs = [it for cell in notebook.cells for it in cell.get("outputs", [])]
    text = "".join(it.get("text", "") for it in outputs)
    learned, best = map(Fraction, re.findall(r": (\S+), about", text))
    # Storm gives this optimum.
    assert best == Fraction(9, 14) and 0.8 * best <= learned <= best
    assert sum("image/svg+xml" in it.get("data", {}) for it in outputs) == 2
