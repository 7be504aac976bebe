import numpy as np
import pytest
from scipy import stats

import pedsim
from tests.support import BINARY, NORMAL, SURVIVAL, analyze, beta, mixture, normal, run


def test_patients_summaries_and_an_estimate_agree():
    design = NORMAL | {"priors": {"p": {"effect": normal(1, 4)}}, "success": {"prior": "p", "final": 0.9}}
    forms = (
        "arm,outcome\ncontrol,1\ncontrol,3\ndrug,8\ndrug,10\n",
        "arm,n,mean,sd\ncontrol,2,2,1.41\ndrug,2,9,1.41\n",
        "estimate,se\n7,10\n",
    )
    precision = 1 / 16 + 1 / 100
    law = stats.norm((1 / 16 + 7 / 100) / precision, precision**-0.5)
    for csv in forms:
        (row,) = analyze(design, csv)["priors"]
        assert [row[key] for key in ("probability", "mean", "lower", "upper")] == pytest.approx(
            [law.sf(0), law.mean(), *law.interval(0.95)]
        )


def test_decisions_are_those_of_the_simulation_at_every_count():
    design = BINARY | {
        "arms": ["arm"],
        "size": 20,
        "looks": {"at": [10]},
        "historical": {"old": [{"n": 40, "responders": 18}]},
        "priors": {"p": {"arm": {"type": "power", "data": "old", "weight": "empirical_bayes"}}},
        "success": {"prior": "p", "margin": 0.3, "interim": 0.997, "final": 0.98},
        "futility": {"prior": "p", "margin": 0.3, "interim": 0.5, "final": 0.5},
        "scenarios": {"s": {"arm": 0.3}},
    }
    for look, undecided in zip(run(design).row().looks, ("continue", "inconclusive"), strict=True):
        expected = [undecided] * (look["at"] + 1)
        for rule in ("futility", "success"):
            for low, high in look[f"{rule}_region"]:
                expected[low : high + 1] = [rule] * (high - low + 1)
        csvs = (f"arm,n,responders\narm,{look['at']},{count}\n" for count in range(look["at"] + 1))
        assert [analyze(design, csv, look=look["look"])["decision"] for csv in csvs] == expected
        assert len(set(expected)) == 3


def test_shares_and_conflict():
    prior = {"type": "robust", "informative": beta(10, 30), "vague": beta(1, 1), "weight": 0.8}
    found = analyze(BINARY | {"priors": {"p": {"control": prior}}}, "arm,n,responders\ncontrol,30,17\ndrug,30,20\n")
    row, informative = found["priors"][0], stats.betabinom(30, 10, 30)
    share = 0.8 * informative.pmf(17) / (0.8 * informative.pmf(17) + 0.2 / 31)
    assert row["shares"]["control"] == {"prior": [0.8, 0.2], "posterior": pytest.approx([share, 1 - share])}
    assert row["conflict"]["control"] == pytest.approx(2 * informative.sf(16))
    assert "conflict with the prior p on control" in found["warnings"][0]


def test_the_tipping_point_of_a_robust_weight():
    def parts(mean, sd):
        precision = 1 / sd**2 + 1 / 4
        return stats.norm.pdf(3, mean, np.hypot(sd, 2)), stats.norm.cdf((mean / sd**2 + 3 / 4) / np.sqrt(precision))

    (informative, sure), (vague, unsure) = parts(4, 1), parts(0, 10)
    odds = vague * (0.975 - unsure) / (informative * (sure - 0.975))
    prior = {"type": "robust", "informative": normal(4, 1), "vague": normal(0, 10), "weight": 0.8}
    design = NORMAL | {"priors": {"p": {"effect": prior}}, "success": {"prior": "p", "final": 0.975}}
    found = analyze(design, "estimate,se\n3,2\n", tipping="priors.p.effect.weight")["tipping"]
    assert found["value"] == pytest.approx(odds / (1 + odds), abs=1e-6)
    assert analyze(design, "estimate,se\n30,2\n", tipping="priors.p.effect.weight")["tipping"]["value"] is None


def test_a_narrow_stretch_between_benefit_and_harm_is_not_stepped_over():
    two_sided = NORMAL | {"success": {"final": 0.975, "sides": 2}}
    found = analyze(two_sided, "estimate,se\n4,0.1\n", tipping="success.margin")["tipping"]
    assert found["value"] == pytest.approx(4 - 0.1 * stats.norm.ppf(0.975), abs=1e-6)


def test_a_success_that_rests_on_the_default_gamma_and_no_events_gets_a_warning():
    found = analyze(BINARY | {"endpoint": {"type": "count"}}, "arm,events,exposure\ncontrol,1,30\ndrug,0,30\n")
    assert found["decision"] == "success" and "no events in drug" in found["warnings"][0]


def test_several_arms_are_judged_one_by_one():
    design = BINARY | {"arms": ["control", "low", "high"], "scenarios": None, "futility": {"final": 0.4}}
    found = analyze(design, "arm,n,responders\ncontrol,20,6\nlow,20,4\nhigh,20,15\n")
    assert (found["decision"], found["arms"]) == ("success", {"low": "futility", "high": "success"})


@pytest.mark.parametrize(
    ("design", "csv", "options", "words"),
    [
        (NORMAL, "estimate,se\n1,1\n", {"look": 2}, "no look 2"),
        (NORMAL, "estimate,se\n1,1\n", {"tipping": "success.finale"}, "Did you mean 'final'"),
        (NORMAL, "estimate,se\n1,1\n", {"tipping": "final"}, "whole path: success.final"),
        (SURVIVAL | {"success": {"test": "logrank", "final": 0.025}}, "estimate,se\n1,1\n", {}, "a row per patient"),
        (
            BINARY | {"priors": {"p": {"drug": mixture(beta(2, 2, share=1))}}, "success": {"prior": "p", "final": 0.9}},
            "estimate,se\n0.1,0.1\n",
            {},
            "an estimate cannot update",
        ),
    ],
)
def test_refusals(design, csv, options, words):
    with pytest.raises(pedsim.InputError, match=words):
        analyze(design, csv, **options)
