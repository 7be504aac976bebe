"""Impossible values, and combinations that are not built, are refused by name."""

import re

import pytest

import pedsim
from tests.support import BINARY, NORMAL, SURVIVAL, beta, gamma, mixture, normal

OLD = {"historical.old": [{"n": 40, "responders": 12}]}
POWER = {"type": "power", "data": "old", "weight": 0.5}
PREDICTIVE = {"looks.count": 1, "futility": {"predictive": True, "interim": 0.1}}


@pytest.mark.parametrize(
    ("design", "values", "words"),
    [
        (BINARY, {"scenarios.target.drug": 1.2}, "scenarios.target.drug: 1.2 is not a possible response rate"),
        (BINARY, {"scenarios.target": {"control": 0.9, "effect": 0.2}}, "make a response rate of 1.1"),
        (SURVIVAL, {"scenarios.target.drug": -1}, "not a possible median"),
        (SURVIVAL, {"priors.p.control": beta(1, 1)}, "a beta prior does not suit a survival arm"),
        (SURVIVAL, {"timeline.follow_up": 3}, "timeline.follow_up"),
        (SURVIVAL, {"timeline.dropout": 0.1}, "form of dropout"),
        (SURVIVAL, {"events": 81}, "cannot have 81 events"),
        (SURVIVAL, {"success.margin": -0.3}, "not a possible margin"),
        (
            SURVIVAL,
            {
                "historical.old": [{"events": 9, "exposure": 50}],
                "priors.p.drug": {"type": "commensurate", "data": "old", "concentration": gamma(1, 1)},
            },
            "commensurate prior does not suit",
        ),
        (NORMAL, {"events": 10}, "'events' is for survival"),
        (NORMAL, {"endpoint.sd": "estimated"}, "true SD is missing"),
        (NORMAL, {"looks.at": [50, 100]}, "at or past the end"),
        (NORMAL, {"looks.at": [30, 60], "success.interim": [0.99]}, "1 interim thresholds for 2"),
        (NORMAL, {"arms.1": "effect"}, "no arm can be called 'effect'"),
        (NORMAL, {"success.test": "fisher"}, "fisher test does not suit"),
        (NORMAL, {"success.boundary": {"type": "pocock", "alpha": 0.025}}, "both 'final' and 'boundary'"),
        (NORMAL, {"futility": {"final": 0.1, "sides": 2}}, "'sides' is for success"),
        (NORMAL, {"priors.p": {"effect": normal(0, 1), "drug": normal(0, 1)}}, "not both"),
        (NORMAL, {"priors.p.effect": mixture(normal(0, 1, share=1), {"type": "flat", "share": 1})}, "improper"),
        (NORMAL, OLD | {"priors.p.control": POWER}, "cannot inform a normal arm"),
        (BINARY, {"historical.old": [{"n": 10, "responders": 11}]}, "historical.old.0.responders: there are more"),
        (
            BINARY,
            OLD | {"priors.p.control": {"type": "map", "data": "old", "tau": 0.3, "mu": normal(30, 2)}},
            "link scale",
        ),
        (BINARY, {"historical.old": []}, "historical.old: it is empty"),
        (BINARY, OLD | {"priors.p.control": POWER | {"weight": 1.5}}, "weight: 1.5 is not between 0 and 1"),
        (BINARY, OLD | {"priors.p.control": POWER | {"weight": [0.1, 0.2]}}, "2 weights for 1 studies"),
        (
            BINARY,
            OLD | {"priors.p.control": mixture(POWER | {"weight": "empirical_bayes", "share": 1})},
            "depends on the trial's data",
        ),
        (BINARY, {"success.test": "chi_square", "success.margin": 0.1}, "with a margin is not built"),
        (
            BINARY,
            PREDICTIVE | {"priors.p.effect": normal(0, 1), "futility.prior": "p"},
            "under an effect prior is not built",
        ),
        (BINARY, {"arms": ["drug"], "scenarios": {"s": {"drug": 0.3}}}, "needs a 'margin'"),
        (BINARY, {"variants.v": {"futilty": None}}, "Did you mean 'futility'"),
        (BINARY, {"expect": [{"scenario": "none", "metric": "sucess", "at_most": 1}]}, "Did you mean 'success'"),
    ],
)
def test_refusal(design, values, words):
    with pytest.raises(pedsim.InputError, match=re.escape(words)):
        pedsim.validate(pedsim.load(design, values))
