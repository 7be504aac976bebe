"""Each way of borrowing against its definition, summed on a plain grid."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.support import NORMAL, analyze, beta, described, first_value, gamma, normal

STUDIES = [(100, 24), (60, 19), (150, 33)]
N, X = np.array(STUDIES).T
RATES = (np.arange(2000) + 0.5) / 2000
# Children like the adults, then below and above them. The reduction aims at 0.0003.
CHILDREN = [(40, 10, 0.25), (60, 4, 0.12), (40, 24, 0.45)]


def found(prior, n, responders, margin):
    design = {
        "endpoint": {"type": "binary"},
        "arms": ["arm"],
        "historical": {"old": [{"n": size, "responders": count} for size, count in STUDIES]},
        "priors": {"p": {"arm": prior | {"data": "old"}}},
        "success": {"prior": "p", "margin": margin, "final": 0.9},
    }
    return analyze(design, f"arm,n,responders\narm,{n},{responders}\n")["priors"][0]


def assert_posteriors_match(prior, density):
    for n, responders, margin in CHILDREN:
        weights = density * stats.binom.pmf(responders, n, RATES)
        expected = weights[margin < RATES].sum() / weights.sum()
        assert found(prior, n, responders, margin)["probability"] == pytest.approx(expected, abs=1e-3)


def test_power_prior_with_a_weight_for_each_study():
    weights = np.array([0.2, 0.5, 0.1])
    density = stats.beta.pdf(RATES, 1 + weights @ X, 1 + weights @ (N - X))
    assert_posteriors_match({"type": "power", "weight": weights.tolist()}, density)


def test_normalized_power_prior():
    w = ((np.arange(600) + 0.5) / 600)[:, None] ** 3
    each = stats.beta.pdf(RATES, 1 + w * X.sum(), 1 + w * (N - X).sum()) * stats.beta.pdf(w, 1.5, 2) * w ** (2 / 3)
    assert_posteriors_match({"type": "power", "weight": beta(1.5, 2)}, each.sum(axis=0))


def test_commensurate_prior():
    centres, ks = np.linspace(0.12, 0.4, 41), np.geomspace(0.3, 250, 50)
    of_centre = stats.beta.pdf(centres, 1 + X.sum(), 1 + (N - X).sum())
    density = sum(
        k * stats.gamma.pdf(k, 4, scale=10) * stats.beta.pdf(RATES[:, None], k * centres, k * (1 - centres)) @ of_centre
        for k in ks
    )
    assert_posteriors_match({"type": "commensurate", "concentration": gamma(4, 0.1)}, density)


def test_map_prior():
    eta = np.linspace(-6, 4, 401)
    likelihoods, density = stats.binom.pmf(X[:, None], N[:, None], special.expit(eta)), 0
    for tau in (np.arange(50) + 0.5) * 0.05:
        kernel = stats.norm.pdf(eta[:, None], eta, tau)
        kernel /= kernel[:, 200].sum()
        of_mu = (likelihoods @ kernel).prod(axis=0) * stats.norm.pdf(eta, 0, 2) * stats.halfnorm.pdf(tau, scale=0.5)
        density = density + kernel @ of_mu
    on_rates = np.interp(special.logit(RATES), eta, density, 0, 0) / (RATES * (1 - RATES))
    assert_posteriors_match({"type": "map", "tau": {"type": "half_normal", "scale": 0.5}, "mu": normal(0, 2)}, on_rates)


def test_two_step_prior():
    k, mu = np.linspace(2, 300, 1491)[:, None], RATES[::4]
    weights = np.prod([stats.betabinom.pmf(x, n, k * mu, k * (1 - mu)) for n, x in STUDIES], axis=0)
    size, mean = (0.4 * (weights * k).sum() / weights.sum(), (weights * mu).sum() / weights.sum())
    density = stats.beta.pdf(RATES, size * mean, size * (1 - mean))
    assert_posteriors_match({"type": "two_step", "k_between": [2, 300], "discount": 0.4}, density)


@pytest.mark.parametrize(("n", "responders", "margin"), CHILDREN)
def test_priors_that_adapt_to_the_data(n, responders, margin):
    def after(w):
        return 1 + w * X.sum(), 1 + w * (N - X).sum()

    best = optimize.minimize_scalar(
        lambda w: -stats.betabinom.logpmf(responders, n, *after(w)), bounds=(0, 1), options={"xatol": 1e-9}
    ).x
    alike = stats.fisher_exact([[responders, n - responders], [X.sum(), (N - X).sum()]]).pvalue >= 0.05
    for prior, weight in (
        ({"type": "power", "weight": "empirical_bayes"}, best),
        ({"type": "test_then_pool", "level": 0.05}, float(alike)),
    ):
        row, (a, b) = found(prior, n, responders, margin), after(weight)
        assert row["weight"]["arm"] == pytest.approx(weight, abs=1e-5)
        assert row["probability"] == pytest.approx(stats.beta.sf(margin, a + responders, b + n - responders), abs=1e-5)


def test_one_study_and_a_fixed_tau_is_schoenfelds_model():
    row, _ = described(
        {"type": "normal", "sd": 1}, {"type": "map", "data": "old", "tau": 0.18}, [{"estimate": 0.5, "se": 0.06}]
    )
    assert (row["mean"], row["sd"]) == pytest.approx((0.5, np.sqrt(0.06**2 + 2 * 0.18**2)))


def test_commensurate_normal_prior_has_the_variance_of_its_parts():
    prior = {"type": "commensurate", "data": "old", "concentration": gamma(5, 8)}
    row, _ = described({"type": "normal", "sd": 6}, prior, [{"n": 36, "mean": 2, "sd": 6}])
    assert (row["mean"], row["sd"] ** 2) == pytest.approx((2, 1 + 8 / (5 - 1)), rel=1e-5)


@pytest.mark.parametrize(("estimate", "se"), [(-0.3, 0.18), (-0.9, 0.32), (0.1, 0.14)])
def test_a_small_trial_in_conflict_with_precise_adults_meets_the_priors_far_tail(estimate, se):
    adults, tau = np.array([0.78, 0.82, 0.8, 0.77, 0.83, 0.8]), np.arange(0.0005, 5, 0.001)
    each = 0.04**2 + tau**2
    variance = tau**2 + each / 6
    logs = -2 * tau**2 - 2.5 * np.log(each) - 0.5 * ((adults - 0.8) ** 2).sum() / each
    shares = special.softmax(logs + stats.norm.logpdf(estimate, 0.8, np.sqrt(se**2 + variance)))
    expected = shares @ special.ndtr((estimate / se**2 + 0.8 / variance) / np.sqrt(1 / se**2 + 1 / variance))
    design = NORMAL | {
        "historical": {"old": [{"estimate": value, "se": 0.04} for value in adults.tolist()]},
        "priors": {"p": {"effect": {"type": "map", "data": "old", "tau": {"type": "half_normal", "scale": 0.5}}}},
        "success": {"prior": "p", "final": 0.975},
    }
    assert first_value(design, f"estimate,se\n{estimate},{se}\n") == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("n", "responders"), [(30, 4), (10, 0), (30, 7)])
def test_few_children_in_conflict_with_thousands_of_adults(n, responders):
    w = np.geomspace(1e-7, 1, 4000)
    a, b = 1 + 1400 * w, 1 + 600 * w
    weights = w * stats.beta.pdf(w, 2, 2) * stats.betabinom.pmf(responders, n, a, b)
    design = {
        "endpoint": {"type": "binary"},
        "arms": ["arm"],
        "historical": {"old": [{"n": 2000, "responders": 1400}]},
        "priors": {"p": {"arm": {"type": "power", "data": "old", "weight": beta(2, 2)}}},
        "success": {"prior": "p", "margin": 0.5, "final": 0.9},
    }
    expected = np.average(stats.beta.sf(0.5, a + responders, b + n - responders), weights=weights)
    assert first_value(design, f"arm,n,responders\narm,{n},{responders}\n") == pytest.approx(expected, abs=1e-3)
