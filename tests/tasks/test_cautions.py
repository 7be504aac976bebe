"""Designs that are legal but suspect get a warning, and sound ones get none."""

import pytest

import pedsim
from tests.support import BINARY, NORMAL, SURVIVAL, beta, normal, run

EARLY = {"looks": {"counting": "enrolled", "at": [8]}, "timeline": {"accrual_rate": 2, "follow_up": 12}}
POOLING = {
    "arms": ["arm"],
    "size": 40,
    "historical.old": [{"n": 300, "responders": 150}],
    "priors.p.arm": {"type": "test_then_pool", "data": "old", "level": 0.7},
    "success": {"prior": "p", "margin": 0.44, "final": 0.975},
    "scenarios": {"s": {"arm": 0.5}},
}
THREE_ARMS = {"arms": ["control", "low", "high"], "scenarios": {"s": {"control": 6, "effect": 1}}}
COUNTS = {"endpoint": {"type": "count"}}
TWO_STEP = {"type": "two_step", "data": "old", "k_between": [2, 500], "discount": 0.5}


@pytest.mark.parametrize("design", [NORMAL, BINARY, SURVIVAL])
def test_no_warning_for_a_sound_design(design):
    assert run(design, trials=200).warnings == []


@pytest.mark.parametrize(
    ("design", "values", "words"),
    [
        (NORMAL, EARLY | {"futility.interim": 0.6}, "Look 1 usually has no outcomes"),
        (NORMAL, {"priors.p.effect": normal(5, 1), "success.prior": "p"}, "meets the success rule with no data"),
        (NORMAL, {"futility.final": 0.99}, "overlap"),
        (NORMAL, {"success.test": "z"}, "its thresholds are p-values"),
        (
            NORMAL,
            {"looks.count": 1, "success": [{"interim": 0.99, "final": 0.9}, {"margin": 2, "final": 0.5}]},
            "only some of its criteria",
        ),
        (
            NORMAL,
            {
                "priors.p.effect": normal(1, 3),
                "success": {"prior": "p", "boundary": {"type": "pocock", "alpha": 0.025}},
            },
            "voids its alpha",
        ),
        (BINARY, POOLING, "The success region has a gap"),
        (
            BINARY,
            {"historical.old": [{"n": 90, "responders": 30}], "priors.p.control": TWO_STEP, "success.prior": "p"},
            "follows the upper bound",
        ),
        (BINARY, {"scenarios": {"s": {"control": beta(8, 2), "effect": 0.2}}}, "impossible value"),
        (
            BINARY,
            {"endpoint": {"type": "count"}, "scenarios": {"s": {"control": 0.05, "drug": 0.03}}},
            "Arms with no events",
        ),
        (SURVIVAL, THREE_ARMS | {"looks.count": 1, "futility.interim": 0.2}, "share of the planned events"),
        (SURVIVAL, THREE_ARMS | {"success": {"boundary": {"type": "pocock", "alpha": 0.025}}}, "on each treatment arm"),
        (SURVIVAL, {"priors.p.effect": normal(0.7, 0.2), "success.prior": "p"}, "on the log of the hazard ratio"),
        (NORMAL, {"futility.interim": 0.2}, "interim thresholds but no looks"),
        (NORMAL, {"looks.count": 2}, "the looks decide nothing"),
        (NORMAL, {"priors.p.effect": normal(1, 3)}, "No rule names a prior"),
        (NORMAL, {"endpoint.better": "lower"}, "No scenario has a benefit"),
        (BINARY, {"success.margin": -0.1, "futility.final": 0.2}, "Give it margin: -0.1"),
        (BINARY, COUNTS | {"timeline": {"accrual_rate": 9, "follow_up": 0.5}}, "longer than the follow-up"),
        (BINARY, COUNTS | {"scenarios": {"s": {"control": 0.05, "effect": 1}}}, "one event against none"),
        (SURVIVAL, {"timeline.dropout": {"share": 0.5, "per": 6}}, "never reach their events"),
    ],
)
def test_warning(design, values, words):
    warnings = pedsim.run(pedsim.load(design, values).with_simulation(trials=500)).warnings
    assert any(words in warning for warning in warnings), warnings
