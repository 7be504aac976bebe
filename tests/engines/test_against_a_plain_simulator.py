"""The Monte Carlo engine against a loop over single trials, which shares no code with it."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import special, stats

from tests.support import BINARY, NORMAL, SURVIVAL, assert_agrees, beta, normal, only_row

TRIALS = 2500
RULES = {"success": {"interim": 0.98, "final": 0.95}, "futility": {"interim": 0.35}}


def assign(rng, design):
    count = len(design["arms"])
    shares = np.array(design.get("allocation", [1] * count))
    if design.get("randomization") == "simple":
        return rng.choice(count, design["size"], p=shares / shares.sum())
    arms, counts = [], np.zeros(count)
    for _ in range(design["size"]):
        arms.append((counts / shares).argmin())
        counts[arms[-1]] += 1
    return np.array(arms)


def chance_of_benefit(kind, control, treated):
    """Each arm is (patients, total, exposure)."""
    if kind == "normal":
        se = 10 * np.sqrt(1 / control[0] + 1 / treated[0]) if control[0] and treated[0] else np.nan
        return special.ndtr((treated[1] / max(treated[0], 1) - control[1] / max(control[0], 1)) / se)
    (a, b), (c, d) = ((0.01 + arm[1], 0.01 + arm[2]) for arm in (control, treated))
    return special.betainc(c, a, d / (b + d))


def one_trial(rng, design, values, arms):
    kind, timeline, size = design["endpoint"]["type"], design["timeline"], design["size"]
    gaps = np.ones(size) if timeline.get("arrivals") == "even" else rng.exponential(size=size)
    entry, dropout = gaps.cumsum() / timeline["accrual_rate"], timeline.get("dropout")
    if kind == "survival":
        event = rng.exponential(values[arms] / np.log(2))
        lost = rng.exponential(-dropout["per"] / np.log(1 - dropout["share"]), size) if dropout else np.inf
        finish, seen = entry + np.minimum(event, lost), event < lost
        events = np.append(np.sort(finish[seen]), np.full(size, np.inf))
        last = min(events[design["events"] - 1], finish.max(), timeline.get("end", np.inf))
    else:
        outcome = rng.normal(values[arms], 10) if kind == "normal" else rng.poisson(values[arms])
        finish, seen = entry + timeline["follow_up"], rng.random(size) >= (dropout or 0)
        last, events = min(finish[-1], timeline.get("end", np.inf)), None
    marks = {"enrolled": entry, "outcomes": np.sort(finish), "events": events}.get(design["looks"]["counting"])
    times = [at if marks is None else marks[at - 1] for at in design["looks"]["at"]]
    going, enrolled = set(range(1, len(values))), {}
    for time in [*(time for time in times if time < last), last]:
        complete = seen & (finish <= time)
        if kind == "survival":
            columns = entry <= time, complete, np.maximum(np.minimum(finish, time) - entry, 0)
        else:
            columns = complete, complete * outcome, complete
        data = np.array([np.bincount(arms, column, len(values)) for column in columns]).T
        enrolled |= {arm: ((arms == arm) & (entry <= time)).sum() for arm in {0} | going}
        chances = {arm: chance_of_benefit(kind, data[0], data[arm]) for arm in going}
        winners = {arm for arm, chance in chances.items() if chance > (0.98 if time < last else 0.95)}
        going -= {arm for arm, chance in chances.items() if chance < 0.35 and time < last}
        if winners or not going:
            break
    found = {
        "success": bool(winners),
        "early_success": bool(winners) and time < last,
        "futility": not going,
        "mean_enrolled": sum(enrolled.values()),
        "mean_duration": time,
    }
    if len(values) == 2:
        found |= {"mean_analyzed": data[:, 0].sum()} | ({} if kind == "normal" else {"mean_events": data[:, 1].sum()})
        return found | (
            {"events_not_reached": time == last < events[design["events"] - 1]} if kind == "survival" else {}
        )
    for arm in range(1, len(values)):
        name = design["arms"][arm]
        found |= {
            f"success.{name}": arm in winners,
            f"dropped.{name}": arm not in going,
            f"mean_enrolled.{name}": enrolled[arm],
        }
    return found | {"familywise_error": any(values[arm] == values[0] for arm in winners)}


LAG = {"accrual_rate": 4, "follow_up": 3}
COUNT = NORMAL | {"endpoint": {"type": "count"}}
THREE = {"arms": ["control", "low", "high"]}
LOSS = {"accrual_rate": 6, "dropout": {"share": 0.2, "per": 10}}
CASES = {
    "looks by enrolment": (NORMAL | {"timeline": LAG, "looks": {"counting": "enrolled", "at": [15, 60]}}, [0, 4]),
    "dropout and lag": (
        NORMAL
        | {
            "timeline": LAG | {"dropout": 0.3},
            "looks": {"counting": "outcomes", "at": [30, 40, 92]},
            "allocation": [1, 2],
        },
        [0, 4],
    ),
    "simple, with an end": (
        NORMAL
        | {
            "timeline": LAG | {"end": 24},
            "looks": {"counting": "time", "at": [6, 15]},
            "randomization": "simple",
            "allocation": [1, 3],
        },
        [0, 4],
    ),
    "simple, even": (
        COUNT
        | {
            "timeline": LAG | {"arrivals": "even", "follow_up": 2.1, "dropout": 0.1},
            "looks": {"counting": "enrolled", "at": [40]},
            "randomization": "simple",
        },
        [1, 0.7],
    ),
    "simple, no lag": (
        COUNT
        | {
            "timeline": LAG | {"follow_up": 0},
            "looks": {"counting": "outcomes", "at": [40]},
            "randomization": "simple",
        },
        [1, 0.7],
    ),
    "three normal arms": (
        NORMAL | THREE | {"timeline": LAG, "looks": {"counting": "outcomes", "at": [30, 60]}},
        [0, 0, 4],
    ),
    "three count arms": (
        COUNT | THREE | {"timeline": LAG, "looks": {"counting": "enrolled", "at": [45, 75]}},
        [1, 1, 0.6],
    ),
    "survival by events": (SURVIVAL | {"timeline": LOSS, "looks": {"counting": "events", "at": [20, 40]}}, [6, 9]),
    "survival by time": (
        SURVIVAL
        | {"timeline": LOSS | {"end": 30}, "looks": {"counting": "time", "at": [8, 16]}, "randomization": "simple"},
        [6, 9],
    ),
    "survival by outcomes": (
        SURVIVAL
        | {
            "timeline": LOSS | {"arrivals": "even"},
            "looks": {"counting": "outcomes", "at": [30]},
            "allocation": [1, 2],
        },
        [6, 9],
    ),
    "three survival arms": (
        SURVIVAL | THREE | {"timeline": LOSS, "looks": {"counting": "enrolled", "at": [50, 70]}},
        [6, 6, 11],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_timelines_and_arms(name):
    (design, values), rng, samples = CASES[name], np.random.default_rng(1), defaultdict(list)
    arms = assign(rng, design)
    for _ in range(TRIALS):
        arms = assign(rng, design) if "randomization" in design else arms
        for metric, value in one_trial(rng, design, np.array(values), arms).items():
            samples[metric].append(value)
    row = only_row(design | RULES, dict(zip(design["arms"], values, strict=True)), trials=20_000, engine="monte_carlo")
    for metric, sample in samples.items():
        assert_agrees(row, metric, np.mean(sample), (np.std(sample) + 0.02) / np.sqrt(TRIALS))


@pytest.mark.parametrize("timeline", [None, {"accrual_rate": 4, "end": 1000}], ids=["sums", "single patients"])
def test_the_t_test_has_the_power_of_the_noncentral_t(timeline):
    """The look decides nothing, but makes the sum of squares come from two groups."""
    design = NORMAL | {"size": 12, "looks": {"at": [5]}, "timeline": timeline, "success": {"test": "t", "final": 0.025}}
    row = only_row(design, {"control": 1000, "effect": 9, "sd": 7}, trials=50_000)
    assert_agrees(row, "success", stats.nct.sf(stats.t.ppf(0.975, 10), 10, 9 / 7 * np.sqrt(3)))


def test_the_logrank_test_matches_rpact_4_4():
    design = SURVIVAL | {
        "size": 200,
        "events": 164,
        "looks": {"at": [82, 131]},
        "timeline": {"accrual_rate": 200 / 15, "arrivals": "even"},
        "success": {"test": "logrank", "boundary": {"type": "spending_obrien_fleming", "alpha": 0.025}},
    }
    assert_agrees(only_row(design, {"control": 6, "drug": 10}, trials=20_000), "success", 0.89691, 0.001)


def test_assurance_and_false_successes_under_a_design_prior():
    row = only_row(NORMAL, {"control": 0, "effect": normal(1, 2)}, trials=50_000)
    bound = 2 * stats.norm.ppf(0.975)
    assurance = stats.norm.sf(bound, 1, np.sqrt(8))
    false = stats.norm(1, 2).expect(lambda effect: stats.norm.sf(bound, effect, 2), ub=0)
    assert row.role == "assurance"
    assert_agrees(row, "success", assurance)
    assert_agrees(row, "false_success_share", false / assurance)


def test_a_false_success_does_not_depend_on_the_order_of_the_criteria():
    criteria, truth = [{"margin": 5, "final": 0.5}, {"final": 0.975}], {"control": 0, "effect": normal(1, 2)}
    first, second = (only_row(NORMAL | {"success": each}, truth, trials=20_000) for each in (criteria, criteria[::-1]))
    assert first["false_success_share"] == second["false_success_share"] < 0.05


def test_under_its_own_prior_a_posterior_is_unbiased_and_covers_despite_stopping():
    prior = {"control": beta(3, 7), "drug": beta(2, 3)}
    rules = {name: rule | {"prior": "p"} for name, rule in RULES.items()}
    row = only_row(BINARY | {"looks": {"count": 3}, "priors": {"p": prior}} | rules, prior, trials=20_000)
    assert_agrees(row, "bias", 0)
    assert_agrees(row, "coverage", 0.95)


def test_percentiles_of_the_duration():
    row = only_row(NORMAL | {"timeline": LAG}, {"control": 0, "effect": 0}, trials=20_000, engine="monte_carlo")
    for percent in (50, 75, 90, 95):
        assert_agrees(row, f"duration_p{percent}", 3 + stats.gamma.ppf(percent / 100, 100) / 4)


def test_standard_errors_match_the_spread_over_seeds():
    design = BINARY | RULES | {"size": 30, "looks": {"count": 2}, "timeline": LAG}
    rows = [
        only_row(design, {"control": 0.3, "drug": 0.5}, trials=500, seed=seed, engine="monte_carlo")
        for seed in range(60)
    ]
    for metric in ("success", "mean_enrolled", "mean_duration", "duration_p75", "rmse", "mean_interval_width"):
        values, errors = np.array([row.metrics[metric] for row in rows]).T
        # The log of an SD from 60 values has a standard error of 0.092.
        assert abs(np.log(values.std(ddof=1) / errors.mean())) < 0.42, metric
