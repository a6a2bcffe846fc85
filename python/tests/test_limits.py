"""Each piece of work here would take far longer than any test, unless it is stopped."""

import signal
import threading

import ltl2dgra
import pytest

COUNTER = "dtmc module m x : [0..10000000000]; [] true -> (x'=x+1); endmodule"
ENDLESS = {
    "on the caller's thread": lambda **it: ltl2dgra.translate("G(a <-> X[30] b)", **it),
    "on a larger stack": lambda **it: ltl2dgra.translate("G(a <-> X[300] b)", **it),
    "a model": lambda **it: ltl2dgra.Model.from_prism(COUNTER, on_the_fly=True).check(
        "A [ G x>=0 ]", **it
    ),
}


@pytest.mark.parametrize("work", ENDLESS.values(), ids=ENDLESS)
def test_limits_and_ctrl_c_end_the_work(work):
    with pytest.raises(TimeoutError):
        work(timeout=0.05)
    # The signal comes from another thread, which runs only if the lock is released.
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        work()
    with pytest.raises(ltl2dgra.LimitError):
        work(max_states=1000, timeout=1)
