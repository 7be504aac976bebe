"""Generated designs."""

from hypothesis import strategies as st

from tests.support import beta, gamma, mixture, normal

pick = st.sampled_from
# For each endpoint: its keys, arm values from worse to better, a proper and a vague prior, and a study.
_ENDPOINTS = {
    "normal": ({"sd": 2}, [0.0, 0.4, 1.1], normal(0.2, 0.5), normal(0, 3), {"n": 30, "mean": 0.3, "sd": 2}),
    "binary": ({}, [0.25, 0.35, 0.55], beta(6, 14), beta(1, 1), {"n": 40, "responders": 11}),
    "count": ({"exposure": 1.5}, [1.0, 0.8, 0.55], gamma(12, 13), gamma(1, 1), {"events": 35, "exposure": 36}),
    "survival": ({}, [4.0, 6.0, 9.0], gamma(12, 70), gamma(1, 5), {"events": 35, "exposure": 200}),
}
_MEASURES = {"binary": ["difference", "risk_ratio", "odds_ratio"], "count": ["rate_ratio", "difference"]}


def _priors(proper, vague):
    return pick(
        [
            proper,
            mixture(proper | {"share": 2}, vague | {"share": 1}),
            {"type": "power", "data": "old", "weight": 0.4},
            {"type": "power", "data": "old", "weight": "empirical_bayes"},
            {"type": "test_then_pool", "data": "old", "level": 0.2},
            {"type": "map", "data": "old", "tau": 0.3},
        ]
    )


@st.composite
def exact_designs(draw, kinds=("normal", "binary", "count")):
    """Designs that the exact engine can work out; with "survival" among the kinds, some that it cannot."""
    kind, arms = draw(pick(kinds)), draw(pick([["control", "drug"], ["control", "drug"], ["drug"]]))
    keys, values, proper, vague, study = _ENDPOINTS[kind]
    two, looks = len(arms) == 2, draw(pick([2, 0, 1, 4]))
    endpoint = {"type": kind, **keys} | ({"measure": draw(pick(_MEASURES[kind]))} if two and kind in _MEASURES else {})
    on_effect = two and ((kind == "normal" and looks > 0) or draw(pick([False, False, True])))
    if on_effect:
        prior, study = {"effect": draw(_priors(normal(0.1, 0.3), normal(0, 2)))}, {"estimate": 0.2, "se": 0.2}
    else:
        prior = {arms[0]: draw(_priors(proper, vague))}
    margin = {} if two else {"margin": values[0]}
    success = {"prior": "p", "interim": draw(pick([0.99, 0.95, None])), "final": draw(pick([0.9, 0.975]))} | margin
    if draw(pick([False, False, True])):
        success = {"test": "z", "interim": 0.01, "final": 0.05} | margin
    success["sides"] = draw(pick([1, 1, 2]))
    timeline = {
        "accrual_rate": draw(pick([4, [{"from": 0, "rate": 1}, {"from": 3, "rate": 6}]])),
        "arrivals": draw(pick(["poisson", "even"])),
        "follow_up": None if kind == "survival" else draw(pick([2, 0])),
    }
    size = draw(st.integers(24, 70))
    return {
        "endpoint": endpoint,
        "arms": arms,
        "allocation": draw(pick([[1, 1], [1, 2]])) if two else None,
        "size": size,
        "events": size // 2 if kind == "survival" else None,
        "looks": {"count": looks},
        "timeline": timeline if kind == "survival" else draw(pick([timeline, None])),
        "historical": {"old": [study]},
        "priors": {"p": prior},
        "success": success,
        "futility": draw(pick([{"prior": "p", "interim": 0.3, "final": 0.6} | margin, None])),
        "scenarios": {"s": {arms[0]: values[0]} | {"drug": draw(pick(values))}},
    }


@st.composite
def any_designs(draw):
    """Awkward ones too, and combinations that are refused."""
    design = draw(exact_designs(("normal", "binary", "count", "survival")))
    kind, truth = design["endpoint"]["type"], design["scenarios"]["s"]
    timeline = design["timeline"] or {"accrual_rate": 3}
    dropout = {"share": 0.5, "per": 3} if kind == "survival" else 0.6
    changes = [
        {"randomization": "simple"},
        {"size": 6, "events": 3 if kind == "survival" else None, "looks": {"at": [1, 2]}},
        {"timeline": timeline | {"dropout": dropout}},
        {"timeline": timeline | {"end": 4}},
        {"timeline": timeline, "looks": {"counting": "time", "at": [1, 3]}},
        {"timeline": timeline, "looks": {"counting": "enrolled", "at": [2, 5]}},
        {"futility": {"prior": "p", "predictive": True, "interim": 0.1}},
        {
            "success": design["success"]
            | {"interim": None, "final": None, "boundary": {"type": "pocock", "alpha": 0.05}}
        },
        {"scenarios": {"s": truth | {"drug": _ENDPOINTS[kind][2]}}},
    ]
    if len(design["arms"]) == 2:
        changes.append(
            {
                "arms": ["control", "drug", "high"],
                "allocation": None,
                "scenarios": {"s": truth | {"high": truth["drug"]}},
            }
        )
    if kind == "normal":
        sd = draw(pick(["estimated", {"center": 2, "df": 1}]))
        design |= {"endpoint": {"type": "normal", "sd": sd}}
    for change in draw(st.lists(pick(changes), max_size=3)):
        design |= change
    if kind == "normal":
        design["scenarios"] = {"s": design["scenarios"]["s"] | {"sd": 2}}
    return design
