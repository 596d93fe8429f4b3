"""The kit and the probes, on models that depend on place: sound ones, and ones broken in one way each."""

import numpy as np
import pytest
from msnkit_plugins.sonar import Sonar
from scipy.special import ndtr

import msnkit
from msnkit import testing
from msnkit.detection.places import Places

SCENARIO = msnkit.Scenario(targets=[(0, 0), (900, 400)], receivers=[(-500, 0)], rho0=1500)


def sea(reach=8000.0, **more):
    bearings, shares = np.arange(0, 360, 30), np.linspace(0.02, 1, 25)
    loss = 20 * np.log10(8000 * shares) + 25 * (bearings[:, None] == 90) * (shares > 0.2)
    stations = more.pop("stations", [(0, 0)])
    return msnkit.LossField(stations=stations, bearings=bearings, ranges=reach * shares, loss=[loss], **more)


SEA = sea()


def model(field=SEA, **members):
    sound = {
        "loss_field": field,
        "transmission_loss": lambda _, distance: (field or SEA).typical(distance),
        "probability": lambda _, excess: ndtr(excess / 6),
    }
    return type("Placed", (msnkit.LossModel,), sound | members)()


def total(pair):
    return pair.source_loss + pair.receiver_loss


def by_hand(slack):
    return lambda _, pair: ndtr((125 + slack - pair.source_loss.low - pair.receiver_loss.low) / 6)


def own_formula(_, pair):
    return ndtr((125 - total(pair)) / 6)


def ripple(name):
    return lambda _, pair: np.where(abs(getattr(pair, name) - 71) < 0.4, 3.0, 0.0)


def run(name, strategy):
    next(check for check in testing.checks_for(strategy) if check.name == name)(strategy)


SOUND = {
    "plain": model(),
    "far from the origin": model(sea(stations=[(5e5, 6e6)])),
    "geographic": model(sea(stations=[(179.99, -60)], geographic=True)),
    "a tank": model(sea(reach=0.5)),
    "a gain by loss": model(gain=lambda _, pair: -0.1 * pair.source_loss),
    "bounded by hand": model(detection=own_formula, upper_bound=by_hand(0)),
    "reverberation": model(excess_over_reverberation=lambda _, pair: 10 * np.cos(pair.bistatic_angle)),
    "no field": model(None, falls_with_range=True, transmission_loss=lambda _, d: 20 * np.log10(d + 1)),
    "sonar": Sonar(reverberation=12),
}
#: The model, the check that must catch it, and its message.
BROKEN = {
    "no @property": (model(loss_field=lambda _: SEA), "keeps_one_field", "is @property missing"),
    "a file's name": (model(loss_field="field.nc"), "keeps_one_field", "a str as its loss_field.*read_field"),
    "an array": (model(loss_field=SEA.loss), "keeps_one_field", "not a LossField"),
    "made anew": (model(loss_field=property(lambda _: sea())), "keeps_one_field", "another loss_field each time"),
    "made anew for a unit": (model(in_unit=lambda *_: model(sea())), "keeps_one_field", "after in_unit"),
    "lost for a unit": (model(in_unit=lambda *_: model(None)), "keeps_one_field", "after in_unit"),
    "rises on one leg": (model(gain=ripple("source_loss")), "model_declarations_hold", "rises with.* source_loss"),
    "rises on the other": (
        model(gain=ripple("receiver_loss")),
        "model_declarations_hold",
        "rises with.* receiver_loss",
    ),
    "rises past the field": (
        model(detection=lambda _, pair: np.where(total(pair) < np.inf, own_formula(_, pair), 0.5)),
        "model_declarations_hold",
        "but 0.5 at inf dB",
    ),
    "falls, with a field": (model(falls_with_range=True), "model_declarations_hold", "falls_with_range.*loss_field"),
    "falls, with reverberation": (
        model(None, falls_with_range=True, excess_over_reverberation=lambda _, pair: -np.log10(pair.d_tr)),
        "model_declarations_hold",
        "falls_with_range.*reverberation",
    ),
    "ignores its field": (
        model(detection=lambda _, pair: np.exp(-pair.rho)),
        "model_declarations_hold",
        "reads neither source_loss nor receiver_loss",
    ),
    "has no field": (model(None, detection=own_formula), "probabilities_in_range", "declares a loss_field"),
    "a low bound": (model(detection=own_formula, upper_bound=by_hand(-1)), "bounds_hold", "above its upper bound"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_model_passes(name):
    for check in testing.checks_for(SOUND[name]):
        check(SOUND[name], examples=20)


@pytest.mark.parametrize("name", BROKEN)
def test_the_kit_catches(name):
    strategy, check, message = BROKEN[name]
    with pytest.raises(testing.CheckFailed, match=f"Placed .*{message}"):
        run(check, strategy)


@pytest.mark.parametrize("name", BROKEN)
def test_solve_refuses(name):
    strategy, _, message = BROKEN[name]
    with pytest.raises(msnkit.PluginError, match=f"Placed .*{message}"):
        msnkit.solve(SCENARIO, model=strategy)


@pytest.mark.parametrize("reach", [0.5, 8000, 3e6])
def test_a_loose_bound_is_caught_in_a_field_of_any_size(reach):
    def loose_in_the_shadow(_, pair):
        in_shadow = (pair.source_loss.low > 90) & (pair.source_loss.low < np.inf)
        return np.where(in_shadow, 1.0, by_hand(0)(_, pair))

    with pytest.raises(testing.CheckFailed, match="however small the sectors"):
        run("bounds_tighten", model(sea(reach), detection=own_formula, upper_bound=loose_in_the_shadow))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain", "far from the origin", "geographic", "a tank"])
def test_the_search_is_checked_with_the_field_in_use(name, monkeypatch):
    """The core's least loss is spoiled, and the probe that would notice it first is turned off."""
    extreme = Places._extreme
    monkeypatch.setattr(Places, "_extreme", lambda *given: extreme(*given) + 3)
    monkeypatch.setattr("msnkit.detection.laws.samples.bound_and_values", lambda *_: None)
    with pytest.raises(testing.CheckFailed, match="above that sector's bound"):
        run("bounds_hold_for_model", SOUND[name])
