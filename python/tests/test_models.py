import itertools
from fractions import Fraction
from xml.dom import minidom

import ltl2dgra
import numpy as np
import pytest
import scipy.sparse
from ltl2dgra import Model

REACH = 'Pmax=? [ F "goal" ]'


def random_moves(seed):
    """Two of the five states are sinks, and every choice may lead to each."""
    rng = np.random.default_rng(seed)
    moves = rng.random((5, 2, 5)) * (rng.random((5, 2, 5)) < 0.6)
    moves[:, :, 3:] += 0.1
    moves[3:] = np.eye(5)[3:, None, :]
    return moves / moves.sum(axis=2, keepdims=True)


def reach(chain):
    return np.linalg.solve(np.eye(3) - chain[:3, :3], chain[:3, 4])


@pytest.mark.parametrize("seed", range(10))
def test_arrays_agree_with_linear_algebra(seed):
    moves, labels = random_moves(seed), {"goal": np.arange(5) == 4, "nowhere": []}
    dense = Model.from_arrays(moves, labels=labels)
    matrix, groups = dense.to_sparse()
    assert np.allclose(matrix.toarray(), moves.reshape(10, 5))
    by_action = [scipy.sparse.coo_matrix(moves[:, it]) for it in range(2)]
    policies = list(itertools.product(range(2), repeat=5))
    values = [reach(moves[range(5), it]) for it in policies]
    for model in (
        dense,
        Model.from_arrays(by_action, labels=labels),
        Model.from_arrays(matrix, row_groups=groups, labels=labels),
    ):
        best = model.check(REACH)
        assert np.allclose(best.values, [*np.max(values, axis=0), 0, 1], atol=2e-6)
        assert float(model.apply(best.scheduler).check(REACH)) == pytest.approx(best.value, 1e-5)
        own = model.apply(np.array(policies[seed])).check(REACH)
        assert own.lower - 1e-9 <= values[seed][0] <= own.upper + 1e-9
    uniform = dense.apply(np.full((5, 2), 0.5)).check(REACH)
    assert uniform.value == pytest.approx(reach(moves.mean(axis=1))[0], 1e-5)
    assert dense.check('Pmax=? [ F "nowhere" ]').value == 0


def test_actions_keep_their_numbers_where_some_are_missing():
    moves = np.zeros((3, 3, 3))
    moves[0, 1, 1] = moves[0, 2, 2] = 1
    cost = np.arange(9).reshape(3, 3)
    model = Model.from_arrays(moves, labels={"goal": 1}, rewards={"cost": cost, "time": [5, 0, 0]})
    assert [model.apply([it, 0, 0]).check(REACH).value for it in (1, 2, "a1")] == [1, 0, 1]
    assert model.check('R{"cost"}max=? [ F "deadlock" ]').value == 2
    assert model.rewards("time")[0].tolist() == [5, 0, 0]
    assert model.check(REACH).scheduler.step(0).action == "a1"
    with pytest.raises(ltl2dgra.InputError, match="state 0 has no action 0"):
        model.apply([0, 0, 0])


@pytest.mark.parametrize(
    ("moves", "more", "message"),
    [
        (np.ones((2, 3, 3)) / 3, {}, r"\[state, action, successor\]"),
        (np.ones((2, 2)), {}, "sum to 2"),
        ([[np.nan, 1], [0, 1]], {}, "finite"),
        (np.eye(2), {"labels": {"goal": [2]}}, "below 2"),
        (np.eye(2), {"rewards": {"r": [1, 2, 3]}}, "shape"),
        (np.eye(2), {"row_groups": [0, 2]}, "row_groups"),
    ],
)
def test_wrong_arrays_are_refused(moves, more, message):
    with pytest.raises(ltl2dgra.InputError, match=message):
        Model.from_arrays(moves, **more)


def test_a_builder_and_a_game():
    builder = ltl2dgra.ModelBuilder("smg")
    start, rival = (builder.add_state(owner=it, variables={"x": 0}) for it in ("me", "you"))
    goal, lost = (builder.add_state(it, owner="me", variables={"x": 1}) for it in ("goal", ()))
    builder.add_choice(start, {goal: Fraction(1, 3), lost: "2/3"}, "dice")
    builder.add_choice(start, {rival: 1}, "ask")
    for target in (goal, lost):
        builder.add_choice(rival, {target: 1})
    game = builder.build()
    assert game.check(f"<<me>> {REACH}", exact=True, verify=True).value == Fraction(1, 3)
    assert game.probability("F goal", coalition=["me", "you"]).value == 1
    assert (game.owner(rival), game.states("x=1")) == ("you", [goal, lost])


def test_files(examples, tmp_path):
    robot = Model.load(examples / "robot.nm", {"N": 5}, properties=examples / "robot.props")
    results = robot.check_all(exact=True)
    assert results["patrol"].value == robot.check("patrol", exact=True).value == Fraction(9, 10)
    results["patrol"].scheduler.save(tmp_path / "s.json")
    chain = robot.apply(robot.load_scheduler(tmp_path / "s.json"))
    for name in ("m.umb", "m.drn", "m.tra", "m.json"):
        chain.save(tmp_path / name)
        assert Model.load(tmp_path / name).probability("GF dock & GF mast").value == 0.9
    product, accepted = robot.product("F(mast & F dock)")
    assert product.check(f"Pmax=? [ {accepted} ]").value == 0.9
    with pytest.raises(ltl2dgra.FileError):
        Model.load(tmp_path / "missing.nm")
    with pytest.raises(ltl2dgra.InputError, match="Model.load"):
        Model.from_prism("robot.nm")


def test_quotients(examples):
    robot = Model.load(examples / "robot.nm", "N=5")
    small = robot.quotient(["lost"])
    assert small.num_states < robot.num_states and robot.difference(small, ["lost"]) is None
    assert robot.difference(Model.load(examples / "robot.nm", "N=7"))


def test_paths_and_pictures(examples):
    result = Model.load(examples / "fischer.nm", {"WAIT": 1}).check('A [ G "exclusive" ]')
    last = result.path.prefix[-1]
    assert not result and [last.variables[f"p{it}"] for it in "123"].count(3) == 2
    robot = Model.load(examples / "robot.nm", {"N": 5})
    best = robot.check('Pmax=? [ F "mast" ]')
    path = robot.simulate(40, seed=2, scheduler=best.scheduler)
    assert path.prefix[0].variables == {"x": 0, "y": 0}
    for drawn in (result, robot, best.scheduler, path):
        assert minidom.parseString(drawn._repr_svg_()).documentElement.tagName == "svg"
    assert Model.load(examples / "robot.nm", {"N": 21})._repr_svg_() is None
    with pytest.raises(ltl2dgra.InputError, match="neither true nor false"):
        bool(best)


def test_an_experiment_goes_on_after_a_failure(tmp_path):
    file = tmp_path / "m.pm"
    file.write_text(
        "dtmc const int n; module m x:[0..2]; [] x=0 -> n/2:(x'=1) + 1-n/2:(x'=2); endmodule"
    )
    with pytest.warns(UserWarning, match="'n': 3"):
        found = ltl2dgra.experiment(file, {"n": range(4)}, "P=? [ F x=1 ]", exact=True)
    assert [it.value for it in found.rows] == [0, Fraction(1, 2), 1, None]
    assert found.to_csv().splitlines()[2] == "1,P=? [ F x=1 ],0.5,0.5,0.5,'1/2"
    assert "polyline" in found._repr_svg_()


def test_policies_in_every_shape_and_their_slips():
    moves = np.zeros((3, 3, 3))
    moves[0, 1, 2] = moves[0, 2, 1] = 1
    model = Model.from_arrays(moves, labels={"goal": [1]})
    best = model.check(REACH)
    rows = [np.eye(3, dtype=bool)[[2, 0, 0]], [{"a2": 1}, 0, 0]]
    for policy in [{0: 2}, {0: best.scheduler.step(0).choice}, lambda s, m: (2, (s,)), *rows]:
        assert model.apply(policy).check(REACH).value == 1
    for slip in [np.array([[2], [0], [0]]), [[0, 1, 1]] * 3, {1: 0}, best, lambda s, m: 2]:
        with pytest.raises(ltl2dgra.InputError):
            model.apply(slip)
    with pytest.raises(ltl2dgra.InputError, match="mask"):
        Model.from_arrays(moves, labels={"goal": [0, 0, 1]})
    with pytest.raises(ltl2dgra.LimitError):
        Model.from_arrays(np.ones((1, 2, 1))).apply(lambda s, m: (0, m + 1), max_states=99)
