import itertools
import pickle
import random
from xml.dom import minidom

import ltl2dgra
import pytest
from ltl2dgra import Automaton, Formula, translate

LETTERS = [set(), {"a"}, {"b"}, {"a", "b"}]
# Each formula with what it says of a prefix and a cycle.
MEANINGS = {
    "GF a & FG !b": lambda p, c: any("a" in it for it in c) and all("b" not in it for it in c),
    "G(a -> X b)": lambda p, c: all("b" in y for x, y in zip(p + c, (p + c + c)[1:]) if "a" in x),
    "F(a & b) | GF !a": lambda p, c: {"a", "b"} in p + c or any("a" not in it for it in c),
}


def runs(automaton, prefix, cycle):
    """Steps a deterministic automaton until it repeats, and asks its condition."""
    state, marks = automaton.initial, []
    for at, letter in enumerate(prefix + cycle * 24):
        if (edge := automaton.step(state, letter)) is None:
            return False
        state = edge.target
        marks += edge.marks if at >= len(prefix) + 12 * len(cycle) else []
    return automaton.is_accepting(marks)


@pytest.mark.parametrize("text", MEANINGS)
def test_every_way_of_stepping_agrees_with_the_meaning(text):
    rng = random.Random(1)
    whole = [translate(text, kind) for kind in ("dgra", "generic", "dra", "dpa")]
    steppers = [*whole, *pickle.loads(pickle.dumps(whole)), ltl2dgra.LazyAutomaton(text)]
    others = [translate(text, "nba"), translate(text, "ldba", epsilon=True), text]
    for _ in range(30):
        prefix, cycle = (rng.choices(LETTERS, k=rng.randint(least, 3)) for least in (0, 1))
        verdicts = [runs(it, prefix, cycle) for it in steppers]
        verdicts += [ltl2dgra.accepts(it, prefix, cycle) for it in others]
        assert set(verdicts) == {MEANINGS[text](prefix, cycle)}


def test_tables_hold_the_steps():
    task = translate("G(a -> F b) & G !(a & c)")
    for state, bits in itertools.product(range(task.num_states), range(8)):
        edge = task.step(state, {name: bool(bits >> at & 1) for at, name in enumerate("abc")})
        assert (edge is None) == (bits & 5 == 5)
        target, marks = edge or (-1, ())
        assert task.table()[state, bits] == target
        assert task.mark_table()[state, bits] == sum(1 << it for it in marks)
    with pytest.raises(ltl2dgra.InputError, match="deterministic"):
        translate("FG a", "nba").table()
    with pytest.raises(ltl2dgra.LimitError):
        translate(" & ".join(f"p{it}" for it in range(70))).table()


def test_finite_words():
    automaton = pickle.loads(pickle.dumps(translate("G(a -> X b)", "dfa")))
    assert automaton.accepts([{"a"}, {"b"}]) and not automaton.accepts(["a"])
    assert automaton.is_final(automaton.step(automaton.initial, ()).target)
    assert ltl2dgra.equivalent(automaton, "!F(a & !X b)")
    assert len(ltl2dgra.witness(Formula("X X a", finite=True)).prefix) == 3


def test_languages():
    word = ltl2dgra.difference("a W b", "a U b")
    assert all(it == {"a"} for it in word.prefix + word.cycle)
    assert ltl2dgra.witness("G a & F !a") is None
    classes = ltl2dgra.classify("G(a -> F b)")
    assert classes.recurrence and not classes.persistence


def test_a_lazy_automaton_follows_a_vast_task():
    places = [f"p{it}" for it in range(60)]
    task, state = ltl2dgra.LazyAutomaton(" & ".join(f"F {it}" for it in places)), 0
    for place in places:
        assert task.verdict(state) is None
        state = task.step(state, place).target
    assert task.verdict(state) is True


def test_slips_are_named():
    with pytest.raises(ltl2dgra.ParseError) as caught:
        translate("G (a &\n ) ")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.line, copy.column) == (2, 2)
    with pytest.warns(UserWarning, match="Goal"):
        translate("G(Req -> F Goal)")
    assert Formula("F Goal", propositions=["Goal"]).propositions == ["Goal"]
    with pytest.raises(ltl2dgra.InputError, match="dgra, generic"):
        translate("a", "rabin")
    with pytest.raises(TypeError, match="timout"):
        translate("a", timout=1)
    for state in (-1, 9):
        for automaton in (translate("a"), ltl2dgra.LazyAutomaton("a")):
            with pytest.raises(IndexError):
                automaton.step(state, ())


def test_formats(tmp_path):
    automaton = translate('F "<a>"', "nba", state_acceptance=True, headers=["name"])
    texts = minidom.parseString(automaton._repr_svg_()).getElementsByTagName("text")
    assert 'F "<a>"' in [it.firstChild.data for it in texts]
    automaton.save(tmp_path / "a.hoa")
    assert ltl2dgra.equivalent(Automaton.from_hoa((tmp_path / "a.hoa").read_text()), automaton)
    assert translate("F a", "nba", state_acceptance=True).to_never().startswith("never")
    assert translate("G(a <-> X[8] b)")._repr_svg_() is None
