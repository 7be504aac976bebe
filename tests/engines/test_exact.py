"""The exact engine, against closed forms, listing every trial, and other packages."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

import pedsim
from tests.support import (
    BINARY,
    NORMAL,
    SURVIVAL,
    beta,
    chance_that_second_is_higher,
    gamma,
    mixture,
    normal,
    only_row,
    run,
)


def test_a_fixed_normal_design_has_the_textbook_characteristics():
    row, z = run(NORMAL).row("target"), stats.norm.ppf(0.975)
    expected = {
        "success": stats.norm.cdf(2.5 - z),
        "bias": 0,
        "rmse": 2,
        "coverage": 0.95,
        "mean_interval_width": 4 * z,
        "mean_estimate_if_success": stats.truncnorm.mean(z - 2.5, np.inf, 5, 2),
        "enrolled_p95": 100,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-8)
    assert (row.engine, {se for _, se in row.metrics.values()}) == ("exact", {0})
    assert row.looks[0]["success_region"] == [[pytest.approx(2 * z), None]]


def test_a_bound_of_zero_is_given_as_zero():
    row = run(NORMAL | {"futility": {"final": 0.5}}).row("none")
    assert row.looks[0]["futility_region"] == [[None, 0]]


@pytest.mark.parametrize(
    ("effect", "expected"), [(0, (0.0561022517, 0.808184658, 63.3837311)), (5, (0.768555437, 0.0866062481, 68.3968299))]
)
def test_dual_criteria_match_gsbdesign_1_0_3(effect, expected):
    rules = {
        "success": [{"interim": 0.975, "final": 0.975}, {"margin": 4, "interim": 0.5, "final": 0.5}],
        "futility": {"margin": 3, "interim": 0.15, "final": 0.15},
    }
    row = only_row(NORMAL | {"size": 120, "looks": {"count": 3}} | rules, {"control": 0, "effect": effect})
    assert (row["success"], row["futility"], row["mean_analyzed"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "truth", "expected"),
    [
        (
            {
                "endpoint": {"type": "normal", "sd": 9},
                "size": 75,
                "priors.p.control": mixture(normal(1, 1.2, share=0.8), normal(1, 9, share=0.2)),
                "priors.p.drug": mixture(normal(5, 1.5, share=0.6), normal(1, 9, share=0.4)),
            },
            {"control": 4, "drug": 4},
            0.178274824,
        ),
        (
            {
                "endpoint": {"type": "count", "measure": "difference"},
                "size": 45,
                "priors.p.control": mixture(
                    gamma(42, 30, share=0.5), gamma(7, 4.5, share=0.3), gamma(1.5, 1, share=0.2)
                ),
                "priors.p.drug": gamma(1, 0.5),
            },
            {"control": 1.4, "drug": 0.8},
            0.580665261,
        ),
    ],
    ids=["normal", "count"],
)
def test_mixtures_on_two_arms_match_rbest_1_9(changes, truth, expected):
    design = pedsim.load(NORMAL | {"allocation": [1, 2], "scenarios": {"s": truth}}, changes | {"success.prior": "p"})
    assert pedsim.run(design.with_simulation(engine="exact")).row()["success"] == pytest.approx(expected, abs=2e-4)


def test_a_small_binary_trial_with_every_course_listed():
    def chance(n, control, drug):
        return chance_that_second_is_higher((2 + control, 4 + n - control), (1 + drug, 1 + n - drug))

    evidence = {(n, *counts): chance(n, *counts) for n in (3, 6) for counts in product(range(n + 1), repeat=2)}
    expected = dict.fromkeys(("success", "early_futility", "success_ignoring_futility", "mean_events", "bias"), 0)
    for counts in product(range(4), repeat=4):
        weight = stats.binom.pmf(counts, 3, [0.3, 0.6, 0.3, 0.6]).prod()
        early, late = (3, *counts[:2]), (6, counts[0] + counts[2], counts[1] + counts[3])
        wins_early, futile, wins_late = evidence[early] > 0.95, evidence[early] < 0.45, evidence[late] > 0.9
        n, control, drug = early if wins_early or futile else late
        values = (
            wins_early or (wins_late and not futile),
            futile,
            wins_early or wins_late,
            control + drug,
            (1 + drug) / (2 + n) - (2 + control) / (6 + n) - 0.3,
        )
        expected = {name: total + weight * value for (name, total), value in zip(expected.items(), values, strict=True)}
    rules = {"success": {"prior": "p", "interim": 0.95, "final": 0.9}, "futility": {"prior": "p", "interim": 0.45}}
    row = run(BINARY | {"size": 12, "looks": {"at": [6]}, "priors": {"p": {"control": beta(2, 4)}}} | rules).row(
        "target"
    )
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-10)


def test_one_binary_arm_gives_its_success_region():
    design = BINARY | {"arms": ["arm"], "size": 40, "priors": {"p": {"arm": beta(0.5, 0.5)}}}
    row = only_row(design | {"success": {"prior": "p", "margin": 0.2, "final": 0.95}}, {"arm": 0.2})
    assert row.looks[0]["success_region"] == [[13, 40]]  # as on Kopp-Schneider's slides
    assert row["success"] == pytest.approx(stats.binom.sf(12, 40, 0.2), abs=1e-11)


def test_the_interpolated_interval_width_is_good_to_a_thousandth():
    n, z = 60, np.linspace(-6, 6, 61)
    totals = [np.arange(*np.add(stats.binom.interval(1 - 1e-5, n, rate), (0, 1))) for rate in (0.05, 0.2)]

    def width(control, drug):
        rates = stats.beta.ppf(stats.norm.cdf(z), 1 + control, 1 + n - control)
        ends = [
            optimize.brentq(
                lambda d, p=p: (
                    np.average(
                        special.betainc(1 + drug, 1 + n - drug, np.clip(rates + d, 0, 1)), weights=np.exp(-z * z / 2)
                    )
                    - p
                ),
                -1,
                1,
                xtol=1e-6,
            )
            for p in (0.025, 0.975)
        ]
        return ends[1] - ends[0]

    weights = np.outer(stats.binom.pmf(totals[0], n, 0.05), stats.binom.pmf(totals[1], n, 0.2))
    expected = np.average([[width(control, drug) for drug in totals[1]] for control in totals[0]], weights=weights)
    row = only_row(BINARY | {"size": 2 * n}, {"control": 0.05, "drug": 0.2})
    assert row["mean_interval_width"] == pytest.approx(expected, rel=1e-3)


def test_the_interval_width_jumps_where_pooling_stops():
    design = NORMAL | {
        "historical": {"old": [{"n": 50, "mean": 1, "sd": 10}]},
        "priors": {"p": {"control": {"type": "test_then_pool", "data": "old", "level": 0.2}}},
        "success": {"prior": "p", "final": 0.975},
    }
    pooled = np.diff(stats.norm.cdf(1 + 2 * stats.norm.ppf([0.1, 0.9]), 0, np.sqrt(2)))[0]
    expected = 2 * stats.norm.ppf(0.975) * (pooled * np.sqrt(3) + (1 - pooled) * 2)
    assert run(design).row("none")["mean_interval_width"] == pytest.approx(expected, rel=1e-5)


def test_rare_responses_in_50_000_an_arm_and_a_threshold_of_0_99999():
    """So rare that the counts are Poisson, where the probability of benefit is an incomplete beta function."""
    control, drug = np.ogrid[:60, :120]
    succeeds = stats.beta.sf(0.5, 1 + drug, 1 + control) > 0.99999
    expected = (stats.poisson.pmf(control, 5) * stats.poisson.pmf(drug, 30) * succeeds).sum()
    row = only_row(BINARY | {"size": 100_000, "success": {"final": 0.99999}}, {"control": 0.0001, "drug": 0.0006})
    assert row["success"] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("engine", ["exact", "monte_carlo"])
@pytest.mark.parametrize("measure", ["difference", "risk_ratio", "odds_ratio"])
@pytest.mark.parametrize(("control", "drug", "success"), [(0, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 0)])
def test_certain_outcomes(engine, measure, control, drug, success):
    design = BINARY | {"endpoint": {"type": "binary", "measure": measure}}
    row = only_row(design, {"control": control, "drug": drug}, engine=engine, trials=50)
    assert (row["success"], row["mean_events"]) == pytest.approx((success, 30 * (control + drug)))


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        (SURVIVAL, "censored"),
        (BINARY | {"randomization": "simple"}, "simple randomization"),
        (BINARY | {"timeline": {"dropout": 0.1}}, "dropout"),
        (NORMAL | {"success": {"test": "t", "final": 0.025}}, "sample SD"),
    ],
)
def test_exact_refuses_with_the_reason(design, reason):
    with pytest.raises(pedsim.InputError, match=reason):
        run(design, engine="exact")
