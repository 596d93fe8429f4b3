import oracle
import pytest
from samples import slow

import msnkit
from msnkit.run.clock import Clock


def test_shares_nest_and_give_back_what_they_do_not_use():
    clock = Clock(budget=8.0)
    with clock.share(0.5):
        clock.count(1e9)
        assert (clock.left, clock.used) == (3.0, 0.25)
        with clock.share(1.0, most=2.0):
            assert clock.left == 2.0
    assert clock.left == 7.0


def test_a_step_that_runs_far_past_its_share_is_abandoned():
    clock, steps = Clock(budget=2.0), 0
    with clock.enforced():
        while steps < 100:
            clock.count(1e9)
            steps += 1
    assert steps == 3
    clock.count(1e9)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "simultaneous", *slow("nlp")])
def test_ctrl_c_cuts_into_a_long_step(method, monkeypatch):
    work = []

    def count(self, amount, original=Clock.count):
        work.append(amount)
        if len(work) == 300:
            self.interrupt()
        original(self, amount)

    monkeypatch.setattr(Clock, "count", count)
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(1000, 0)), add_sources=30, add_receivers=30, method=method)
    assert (result.stop_reason, len(result.added)) == ("interrupt", 60)
    assert sum(work[300:]) < 0.5e9
    oracle.verify(result)
