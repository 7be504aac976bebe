import json

import pytest
from hypothesis import given, settings

import pedsim
from pedsim.engines.metrics import METRICS
from tests.strategies import any_designs, exact_designs
from tests.support import SIGMAS, assert_agrees, run

TRIALS = 6000


@pytest.mark.parametrize("kind", ["normal", "binary", "count"])
def test_the_engines_agree(kind):
    @settings(max_examples=20)
    @given(exact_designs([kind]))
    def agree(design):
        exact, simulated = (run(design, engine=engine, trials=TRIALS).row() for engine in ("exact", "monte_carlo"))
        assert exact.metrics.keys() == simulated.metrics.keys()
        # Some have no normal error: a percentile, which jumps between looks; a mean over few successes; and the mean
        # of a log ratio that a rare arm with no events sends far out.
        found = exact.outcome.diagnostics
        skipped = {name for name in exact.metrics if "_p" in name}
        if exact["success"] * TRIALS < 200:
            skipped.add("mean_estimate_if_success")
        if found.get("error_from_empty_arms", 0) > 0.01 * found["squared_error"]:
            skipped |= {name for name in exact.metrics if METRICS[name].kind == "effect"}
        for name in exact.metrics.keys() - skipped:
            assert_agrees(simulated, name, exact[name])
        for theirs, ours in zip(exact.looks, simulated.looks, strict=True):
            for rule in ("success", "futility"):
                allowed = SIGMAS * (theirs[rule] * (1 - theirs[rule]) / TRIALS) ** 0.5 + 4 / TRIALS
                assert ours[rule] == pytest.approx(theirs[rule], abs=allowed)

    agree()


@settings(max_examples=120)
@given(any_designs())
def test_any_design_gives_coherent_results_or_a_refusal_with_a_mend(design):
    try:
        results = run(design, trials=200)
    except pedsim.InputError as error:
        assert all(problem.path and problem.mend for problem in error.problems)
        return
    json.dumps(results.to_dict(), allow_nan=False)
    row = results.row()
    assert row["success"] + row["futility"] + row["inconclusive"] == pytest.approx(1)
    assert sum(look["success"] for look in row.looks) == pytest.approx(row["success"], abs=1e-9)
    assert row["early_success"] <= row["success"] <= row["success_ignoring_futility"] + 1e-9
    assert row["mean_analyzed"] <= row["mean_enrolled"] + 1e-9 <= design["size"] + 1e-6
