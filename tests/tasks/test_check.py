import json

import pytest

import pedsim
from pedsim.design.spec.goals import Expectation
from pedsim.tasks.check import _finding
from tests.support import BINARY, NORMAL, run

WIDE = BINARY | {
    "looks": {"count": 2},
    "timeline": {"accrual_rate": 4, "follow_up": 2, "dropout": 0.1},
    "success": {"test": "z", "interim": 0.001, "final": 0.025},
    "scenarios": {"curve": {"control": 0.3, "effect": [-0.25, 0, 0.15, 0.3, 0.65]}},
    "simulation": {"trials": 3000},
}


def checked(expectation, design=NORMAL, **options):
    return pedsim.check(
        pedsim.load(design | {"expect": {"scenario": "none", "metric": "success"} | expectation}), **options
    )


@pytest.mark.parametrize(
    ("expectation", "passes"),
    [
        ({"at_most": 0.025}, True),
        ({"at_most": 0.02499}, False),
        ({"at_least": 0.03}, False),
        ({"near": 0.03, "within": 0.006}, True),
        ({"near": 0.03, "within": 0.004}, False),
    ],
)
def test_exact_expectations(expectation, passes):
    assert checked(expectation).passed == passes


def test_a_miss_within_monte_carlo_error_is_marked():
    design = NORMAL | {"simulation": {"engine": "monte_carlo", "trials": 5000}}
    value, se = run(design).row("none").metrics["success"]
    close = checked({"at_most": value - se}, design)
    assert (close.passed, close.findings[0].verdict) == (True, "missed, within error")
    assert not checked({"at_most": value - se}, design, strict=True).passed
    assert not checked({"at_most": value - 4 * se}, design).passed


def test_a_few_trials_can_clearly_miss_a_small_limit():
    """7 of 100 is within three of its own standard errors of 0.001, but that limit would never give it."""
    expectation = Expectation(scenario="none", metric="success", at_most=0.001)
    assert _finding(expectation, "", pedsim.Estimate(0.07, (0.07 * 0.93 / 100) ** 0.5), 100).verdict == "missed"


def test_a_percentage_as_a_limit_is_refused_since_it_could_never_fail():
    with pytest.raises(pedsim.InputError, match="write 0.025 or 2.5%"):
        checked({"at_most": 2.5})


def test_nothing_to_check_is_an_error():
    with pytest.raises(pedsim.InputError, match="nothing to check"):
        pedsim.check(pedsim.load(NORMAL))


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    path = tmp_path_factory.mktemp("baseline") / "results.json"
    path.write_text(json.dumps(run(WIDE).to_dict()))
    return path


def changes(baseline, values):
    return pedsim.check(pedsim.load(WIDE, values), baseline=baseline).comparison.changes


def test_other_seeds_raise_no_alarm(baseline):
    assert [changes(baseline, {"simulation.seed": seed}) for seed in range(2, 10)] == [[]] * 8


def test_an_exact_row_allows_for_a_refitted_prior_and_no_more(tmp_path):
    prior = {"type": "map", "data": "old", "tau": {"type": "half_normal", "scale": 2}}
    design = NORMAL | {
        "historical": {"old": [{"estimate": 3, "se": 1}]},
        "priors": {"p": {"effect": prior}},
        "success": {"prior": "p", "final": 0.975},
    }
    (tmp_path / "results.json").write_text(json.dumps(run(design).to_dict()))
    for estimate, passes in ((3.0002, True), (3.05, False)):
        moved = pedsim.load(design, {"historical.old.0.estimate": estimate})
        assert pedsim.check(moved, baseline=tmp_path / "results.json").passed == passes


def test_a_real_change_and_a_vanished_row_do(baseline):
    assert "success" in {each.metric for each in changes(baseline, {"success.final": 0.05})}
    (gone,) = changes(baseline, {"scenarios.curve.effect": [0, 0.15, 0.3, 0.65]})
    assert str(gone) == "curve (effect -0.25): the row has vanished"
