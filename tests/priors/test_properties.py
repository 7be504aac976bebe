"""What must hold of borrowing, whatever the adults' and the children's data."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import analyze, beta, gamma, mixture, normal

binomial = st.integers(1, 500).flatmap(
    lambda n: st.fixed_dictionaries({"n": st.just(n), "responders": st.integers(0, n)})
)
poisson = st.fixed_dictionaries({"events": st.integers(0, 300), "exposure": st.integers(1, 400)})
means = st.fixed_dictionaries({"n": st.integers(2, 500), "mean": st.integers(-20, 20), "sd": st.just(10)})
# For each endpoint: its key, its studies, a margin, and two proper priors.
ENDPOINTS = {
    "binary": ({"type": "binary"}, binomial, 0.3, beta(30, 60), beta(1, 1)),
    "count": ({"type": "count"}, poisson, 1.0, gamma(40, 50), gamma(1, 1)),
    "survival": ({"type": "survival"}, poisson, 1.0, gamma(40, 50), gamma(3, 2)),
    "normal": ({"type": "normal", "sd": 10}, means, 0.0, normal(3, 1), normal(0, 10)),
}
each_endpoint = pytest.mark.parametrize("kind", ENDPOINTS)


def posterior(kind, prior, children, adults=None):
    endpoint, _, margin, *_ = ENDPOINTS[kind]
    design = {
        "endpoint": endpoint,
        "arms": ["arm"],
        "historical": adults and {"old": [adults]},
        "priors": {"p": {"arm": prior} if prior else {}},
        "success": {"prior": "p", "margin": margin, "final": 0.9},
    }
    csv = f"arm,{','.join(children)}\narm,{','.join(map(str, children.values()))}\n"
    row = analyze(design, csv)["priors"][0]
    # After no events, the posterior of a median has no mean.
    return [math.inf if row[key] is None else row[key] for key in ("probability", "mean", "lower", "upper")]


def pooled(first, second):
    if "mean" not in first:
        return {key: first[key] + second[key] for key in first}
    n = first["n"] + second["n"]
    return {"n": n, "mean": (first["n"] * first["mean"] + second["n"] * second["mean"]) / n, "sd": 10}


@each_endpoint
@given(st.data())
def test_a_power_prior_runs_from_no_borrowing_to_pooling(kind, data):
    adults, children = (data.draw(ENDPOINTS[kind][1]) for _ in range(2))
    nothing, everything = (
        posterior(kind, {"type": "power", "data": "old", "weight": weight}, children, adults) for weight in (0, 1)
    )
    assert nothing == pytest.approx(posterior(kind, None, children), rel=1e-9, abs=1e-10)
    assert everything == pytest.approx(posterior(kind, None, pooled(adults, children)), rel=1e-9, abs=1e-10)


@each_endpoint
@given(st.data())
def test_a_component_with_no_share_changes_nothing(kind, data):
    _, studies, _, informative, vague = ENDPOINTS[kind]
    children = data.draw(studies)
    for prior, same_as in (
        ({"type": "robust", "informative": informative, "vague": vague, "weight": 0}, vague),
        ({"type": "robust", "informative": informative, "vague": vague, "weight": 1}, informative),
        (mixture(informative | {"share": 7}, vague | {"share": 0}), informative),
    ):
        assert posterior(kind, prior, children) == pytest.approx(posterior(kind, same_as, children), rel=1e-9)


FAR = {
    "binary": ({"n": 50_000, "responders": 100}, {"n": 50_000, "responders": 50_000}, 0.9),
    "count": ({"events": 5000, "exposure": 50_000}, {"events": 900_000, "exposure": 100}, 20),
    "normal": ({"n": 5000, "mean": 0, "sd": 10}, {"n": 500, "mean": 1e6, "sd": 10}, 1e5),
}


@pytest.mark.parametrize("kind", FAR)
@pytest.mark.parametrize(
    "borrowing",
    [
        {"type": "power", "weight": "empirical_bayes"},
        {"type": "power", "weight": beta(2, 2)},
        {"type": "map", "tau": {"type": "half_normal", "scale": 0.5}},
        {"type": "test_then_pool", "level": 0.05},
    ],
    ids=["empirical_bayes", "normalized", "map", "test_then_pool"],
)
def test_data_far_from_every_component_win(kind, borrowing):
    adults, children, least = FAR[kind]
    found = posterior(kind, borrowing | {"data": "old"}, children, adults)
    assert all(math.isfinite(value) for value in found)
    assert least < found[2] <= found[1] <= found[3]
