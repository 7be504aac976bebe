import numpy as np
import pytest
from scipy import special, stats

from pedsim.numerics.quadrature import gamma_rule, normal_rule, running_integral, uniform_rule
from pedsim.numerics.roots import invert_cdf, maximize, switch_points
from pedsim.priors.families import trigamma

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize(
    ("rule", "law"),
    [(uniform_rule(5), stats.uniform()), (normal_rule(5), stats.norm()), (gamma_rule(5, 2.5), stats.gamma(2.5))],
)
def test_gauss_rules_give_exact_moments(rule, law):
    nodes, weights = rule
    assert [weights @ nodes**k for k in range(9)] == pytest.approx(
        [law.moment(k) for k in range(9)], abs=1e-9, rel=1e-8
    )


def test_running_integral():
    nodes, weights = uniform_rule(12)
    assert (weights * np.exp(nodes)) @ running_integral(12) == pytest.approx(np.expm1(nodes), abs=1e-13)


@pytest.mark.parametrize("probability", [1e-4, 0.025, 0.5, 0.975])
def test_quantiles_are_found_from_a_poor_start(probability):
    df = np.array([1.0, 3, 200])
    found = invert_cdf(lambda x, rows: special.stdtr(df[rows], x), probability, np.full(3, 7.0), np.full(3, 0.1), 1e-12)
    assert found == pytest.approx(stats.t.ppf(probability, df), rel=1e-7, abs=1e-8)


def test_every_switch_is_found():
    assert switch_points(lambda x: np.sin(x) > 0, np.linspace(1, 10, 20)) == pytest.approx(np.pi * np.arange(1, 4))


def test_maximum_inside_and_at_an_end():
    peaks = np.array([0.3141, 2.0])
    assert maximize(lambda x: -((x - peaks) ** 2), np.linspace(0, 1, 6)) == pytest.approx([0.3141, 1], abs=1e-6)


def test_trigamma():
    x = np.geomspace(1e-4, 1e6, 50)
    assert trigamma(x) == pytest.approx(special.polygamma(1, x), rel=1e-9)
