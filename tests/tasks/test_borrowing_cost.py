import numpy as np
import pytest
from scipy import stats

import pedsim
from tests.support import DESIGNS, NORMAL, normal, run

Z = stats.norm.ppf(0.975)


def cost_with(prior):
    (cost,) = pedsim.borrowing_cost(run(NORMAL | {"priors": {"p": prior}, "success": {"prior": "p", "final": 0.975}}))
    return cost


def test_a_prior_on_the_effect_gains_nothing_at_the_same_error():
    cost = cost_with({"effect": normal(5, 3)})
    bound = 4 * (Z * np.sqrt(1 / 4 + 1 / 9) - 5 / 9)
    assert (cost.worst_at, cost.worst_type_i_error, cost.power) == pytest.approx((0, *stats.norm.sf(bound, [0, 5], 2)))
    assert cost.power_without == pytest.approx(stats.norm.cdf(2.5 - Z))
    assert cost.matched.power == pytest.approx(cost.power, abs=1e-5)


def test_with_a_prior_on_the_control_its_mean_drifts():
    """The prior is worth the arm's own 50 patients, so the control's estimate is shrunk by half."""
    cost = cost_with({"control": normal(0, np.sqrt(2))})
    for point in cost.points:
        error, power = stats.norm.sf(Z * np.sqrt(3), point.value / 2 + np.array([0, 5]), np.sqrt(2.5))
        assert (point.type_i_error, point.power, point.type_i_error_without) == pytest.approx(
            (error, power, 0.025), abs=1e-6
        )
        assert point.power_at_same_error == pytest.approx(stats.norm.cdf(2.5 + stats.norm.ppf(error)), abs=1e-3)
    assert cost.axis == "control" and cost.worst_is_at_edge and cost.worst_at == cost.points[-1].value


def test_priors_that_pull_both_arms_almost_alike_still_let_the_control_drift():
    cost = cost_with({"control": normal(0, 2), "drug": normal(3, 2.02)})
    assert cost.axis == "control" and cost.worst_is_at_edge


def test_kopp_schneiders_lesson():
    cost = pedsim.borrowing_cost(pedsim.run(pedsim.load(DESIGNS / "borrowing.yaml")))[0]
    assert (cost.worst_type_i_error, cost.power) == pytest.approx(stats.binom.sf(10, 40, [0.2, 0.4]))
    assert (cost.matched.type_i_error, cost.matched.power) == pytest.approx((cost.worst_type_i_error, cost.power))


def test_it_is_refused_where_nothing_is_borrowed():
    with pytest.raises(pedsim.InputError, match="nothing is borrowed"):
        pedsim.borrowing_cost(run(NORMAL))
