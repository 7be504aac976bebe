import numpy as np
import pytest
from scipy import stats

from tests.support import analyze, first_value

each_side = pytest.mark.parametrize(
    ("sides", "better", "alternative"), [(1, "higher", "greater"), (1, "lower", "less"), (2, "higher", "two-sided")]
)


def design(endpoint, test, sides, better, arms=("control", "drug"), margin=None):
    return {
        "endpoint": endpoint | {"better": better},
        "arms": list(arms),
        "success": {"test": test, "sides": sides, "final": 0.05, "margin": margin},
    }


@each_side
def test_t(sides, better, alternative):
    found = first_value(
        design({"type": "normal", "sd": "estimated"}, "t", sides, better, margin=-1),
        "arm,n,mean,sd\ncontrol,8,3,2\ndrug,13,4,3\n",
    )
    assert found == pytest.approx(stats.ttest_ind_from_stats(5, 3, 13, 3, 2, 8, alternative=alternative).pvalue)


@each_side
def test_binomial(sides, better, alternative):
    found = first_value(
        design({"type": "binary"}, "binomial", sides, better, ["arm"], 0.2), "arm,n,responders\narm,40,13\n"
    )
    assert found == pytest.approx(stats.binomtest(13, 40, 0.2, alternative).pvalue)


@each_side
def test_fisher_and_chi_square(sides, better, alternative):
    csv, table = "arm,n,responders\ncontrol,25,6\ndrug,31,15\n", [[15, 16], [6, 19]]
    assert first_value(design({"type": "binary"}, "fisher", sides, better), csv) == pytest.approx(
        stats.fisher_exact(table, alternative).pvalue
    )
    both = stats.chi2_contingency(table, correction=False).pvalue
    expected = {"greater": both / 2, "less": 1 - both / 2, "two-sided": both}[alternative]
    assert first_value(design({"type": "binary"}, "chi_square", sides, better), csv) == pytest.approx(expected)


@each_side
@pytest.mark.parametrize("decimals", [0, 6], ids=["ties", "no ties"])
def test_logrank(sides, better, alternative, decimals):
    rng = np.random.default_rng(1)
    arms = {
        name: (rng.exponential(mean, 40).round(decimals), rng.random(40) < 0.7)
        for name, mean in (("drug", 9), ("control", 6))
    }
    rows = [f"{name},{time},{int(event)}" for name, arm in arms.items() for time, event in zip(*arm, strict=True)]
    samples = [stats.CensoredData.right_censored(times, ~events) for times, events in arms.values()]
    found = first_value(design({"type": "survival"}, "logrank", sides, better), "\n".join(["arm,time,event", *rows]))
    assert found == pytest.approx(stats.logrank(*samples, alternative).pvalue)


def test_a_two_sided_test_tells_harm_from_benefit():
    two_sided = design({"type": "binary"}, "fisher", 2, "higher")
    for counts, direction in (((2, 18), "benefit"), ((18, 2), "harm")):
        found = analyze(two_sided, "arm,n,responders\ncontrol,20,{}\ndrug,20,{}\n".format(*counts))
        assert (found["decision"], found["direction"]) == ("success", direction)


def test_a_test_with_too_little_data_does_not_hold():
    rules = {"futility": {"test": "t", "final": 0.01}}
    found = analyze(design({"type": "normal", "sd": 1}, "t", 1, "higher") | rules, "arm,outcome\ncontrol,0\ndrug,9\n")
    assert [row["value"] for row in found["criteria"]] == [None, None]
    assert found["decision"] == "inconclusive"
