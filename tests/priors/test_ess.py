import pytest

import pedsim
from tests.support import BINARY, NORMAL, beta, described, gamma, mixture, normal


@pytest.mark.parametrize(
    ("endpoint", "prior", "sizes"),
    [
        ({"type": "binary"}, beta(7.5, 21), (28.5, 28.5, 28.5)),
        ({"type": "count"}, gamma(12, 30), (30, 30, 30)),
        ({"type": "survival"}, gamma(12, 30), (11, 12, 12)),
        ({"type": "normal", "sd": 10}, normal(3, 2), (25, 25, 25)),
    ],
)
def test_a_conjugate_prior_is_worth_its_own_size(endpoint, prior, sizes):
    ess = described(endpoint, prior)[0]["ess"]
    assert (ess["elir"], ess["moment"], ess["morita"]) == pytest.approx(sizes)


@pytest.mark.parametrize(
    ("endpoint", "prior", "moment", "elir"),
    [
        (
            {"type": "binary"},
            mixture(beta(18, 52, share=0.52), beta(3.5, 9, share=0.28), beta(1, 1, share=0.2)),
            5.88858144,
            25.1219795,
        ),
        ({"type": "count"}, mixture(gamma(42, 30, share=0.6), gamma(7, 4.5, share=0.4)), 8.49738851, 13.7166448),
        (
            {"type": "normal", "sd": 1.1},
            mixture(normal(0, 0.15, share=0.6), normal(0.6, 0.2, share=0.4)),
            10.4400345,
            29.6048408,
        ),
    ],
)
def test_mixtures_match_rbest_1_9(endpoint, prior, moment, elir):
    ess = described(endpoint, prior)[0]["ess"]
    assert ess["moment"] == pytest.approx(moment, rel=1e-6)
    assert ess["elir"] == pytest.approx(elir, rel=1e-3)


def test_an_undefined_size_is_null_with_its_reason():
    row, warnings = described({"type": "binary"}, beta(0.5, 0.5))
    assert row["ess"]["elir"] is None and "shape is below 1" in warnings
    assert "discontinuous" in described({"type": "binary"}, beta(1, 9))[1]
    row, warnings = described({"type": "normal", "sd": 1}, mixture(normal(-3, 1, share=1), normal(3, 1, share=1)))
    assert row["ess"]["morita"] is None and "Morita's ESS is undefined" in warnings


def test_an_estimated_sd_needs_a_reference():
    endpoint = {"type": "normal", "sd": "estimated"}
    row, warnings = described(endpoint, normal(0, 0.5))
    assert row["ess"]["moment"] is None and "--reference-sd" in warnings
    assert described(endpoint, normal(0, 0.5), reference_sd=0.1)[0]["ess"]["moment"] == pytest.approx(0.04)


def test_an_effect_prior_counts_both_arms_at_their_allocation():
    design = NORMAL | {"allocation": "1:2", "priors": {"p": {"effect": normal(0, 5)}}}
    (row,) = pedsim.describe_priors(pedsim.load(design)).rows
    assert row.ess.moment == pytest.approx(100 * (3 + 1.5) / 25)
    assert [each.mean for each in row.borrowed] == pytest.approx([100 * (1 / 34 + 1 / 66) * 100 / 25] * 2, rel=0.02)


def test_a_robust_prior_lends_less_under_conflict_and_a_plain_one_does_not():
    informative = beta(30, 70)
    robust = {"type": "robust", "informative": informative, "vague": beta(1, 1), "weight": 0.8}
    scenarios = {"alike": {"control": 0.3, "effect": 0}, "unlike": {"control": 0.8, "effect": 0}}
    design = BINARY | {"priors": {"plain": {"control": informative}, "robust": {"control": robust}}}
    plain, wary = pedsim.describe_priors(pedsim.load(design | {"scenarios": scenarios})).rows
    assert [each.mean for each in plain.borrowed] == pytest.approx([100, 100])
    assert wary.borrowed[1].mean < 5 < 40 < wary.borrowed[0].mean < wary.borrowed[0].max < 100


@pytest.mark.parametrize(("scale", "defined"), [(0.25, (True, True)), (0.5, (True, False)), (1, (False, False))])
def test_a_map_priors_moments_are_null_where_its_tails_are_too_heavy(scale, defined):
    prior = {"type": "map", "data": "old", "tau": {"type": "half_normal", "scale": scale}, "mu": normal(0, 2)}
    row, warnings = described({"type": "count"}, prior, [{"events": 30, "exposure": 100}])
    assert (row["mean"] is not None, row["sd"] is not None) == defined
    assert ("too heavy" in warnings) != all(defined)


def test_a_map_prior_with_almost_no_spread_and_one_responder_is_the_pooled_beta():
    prior = {"type": "map", "data": "old", "tau": {"type": "half_normal", "scale": 0.01}}
    row, warnings = described({"type": "binary"}, prior, [{"n": 40, "responders": 1}, {"n": 35, "responders": 0}])
    assert (row["mean"], row["ess"]["moment"]) == pytest.approx((1 / 75, 75), rel=0.02)
    assert row["ess"]["elir"] is None and "single event" in warnings
