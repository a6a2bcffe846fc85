import ltl2dgra
import pytest


def test_a_controller_runs():
    solution = ltl2dgra.synthesize("G(Request <-> X Grant)", outputs=["Grant"], verify=True)
    assert solution and solution.is_verified and solution._repr_svg_().startswith("<svg")
    for controller in (solution.controller(), ltl2dgra.Controller(solution.to_hoa())):
        outputs = [controller.step({"Request": it}) for it in (True, False, False, True, True)]
        assert ["Grant" in it for it in outputs[1:]] == [True, False, False, True]
    with pytest.raises(ltl2dgra.InputError, match="lacks"):
        ltl2dgra.synthesize("G(a <-> grant)", outputs=["grnat"])


def test_an_unrealizable_specification_has_a_core():
    lines = ["G(r -> g)", "GF h", "G(s -> !g)"]
    solution = ltl2dgra.synthesize(lines, ["g", "h"], explain=True)
    assert not solution and solution.core == [lines[0], lines[2]]
    assert ltl2dgra.synthesize("G(r <-> g)", "g") and not ltl2dgra.synthesize(
        "G(r <-> g)", "g", moore=True
    )


def test_files_of_games(examples):
    assert ltl2dgra.synthesize_tlsf(examples / "arbiter.tlsf", {"n": 3}).to_verilog()
    parity = ltl2dgra.solve_game("parity 1; 0 2 0 0,1; 1 1 1 1;", regions=True)
    assert parity.regions == {0: True, 1: False} and parity._repr_svg_() is None
