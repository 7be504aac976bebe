import numpy as np
import pytest
from scipy import stats

import pedsim
from tests.support import NORMAL, only_row

# rpact 3.3.4's critical values at information 0.2, 0.45, 0.7 and 1: one-sided at 0.025, and two-sided at 0.1.
RPACT = [
    ({"type": "obrien_fleming"}, [4.502811, 3.001874, 2.406854, 2.013718], [3.850875, 2.567250, 2.058379, 1.722164]),
    ({"type": "pocock"}, [2.376842] * 4, [2.085189] * 4),
    ({"type": "haybittle_peto"}, [3, 3, 3, 1.986727], [3, 3, 3, 1.655570]),
    (
        {"type": "spending_obrien_fleming"},
        [4.876885, 3.143848, 2.451535, 2.001089],
        [4.229195, 2.699084, 2.095701, 1.705083],
    ),
    ({"type": "spending_pocock"}, [2.437977, 2.376510, 2.363055, 2.326519], [2.176211, 2.090231, 2.061051, 2.012117]),
    (
        {"type": "spending_hsd", "gamma": -2},
        [2.890282, 2.629687, 2.390496, 2.076894],
        [2.665040, 2.376452, 2.108241, 1.755798],
    ),
    (
        {"type": "spending_power", "rho": 2},
        [3.090232, 2.621862, 2.347619, 2.075654],
        [2.878162, 2.371463, 2.063478, 1.753890],
    ),
]


@pytest.mark.parametrize(("boundary", "one_sided", "two_sided"), RPACT, ids=[each[0]["type"] for each in RPACT])
@pytest.mark.parametrize(("sides", "alpha"), [(1, 0.025), (2, 0.1)])
@pytest.mark.parametrize("test", [None, "z"])
def test_bounds_match_rpact_and_spend_alpha(boundary, one_sided, two_sided, sides, alpha, test):
    success = {"boundary": boundary | {"alpha": alpha}, "sides": sides, "test": test}
    row = only_row(
        NORMAL | {"size": 200, "looks": {"at": [40, 90, 140]}, "success": success}, {"control": 0, "effect": 0}
    )
    thresholds = np.array([look["thresholds"]["success"]["success"] for look in row.looks])
    bounds = stats.norm.isf(thresholds / sides) if test else stats.norm.ppf(thresholds)
    assert bounds == pytest.approx(one_sided if sides == 1 else two_sided, abs=2e-5)
    assert row["success"] == pytest.approx(alpha, abs=1e-8)


@pytest.mark.parametrize("kind", ["sprt", "triangular"])
@pytest.mark.parametrize("better", ["higher", "lower"])
def test_sequential_tests_keep_their_error_rates(kind, better):
    effect = 4 if better == "higher" else -4
    design = NORMAL | {
        "endpoint": {"type": "normal", "sd": 10, "better": better},
        "size": 1200,
        "looks": {"every": 30},
        "success": {"test": "z", "boundary": {"type": kind, "alpha": 0.05, "beta": 0.05, "effect": effect}},
    }
    null, target = (only_row(design, {"control": 0, "effect": each}) for each in (0, effect))
    # The correction for grouped looks is approximate. Without it both errors would be about 0.03.
    assert (null["success"], 1 - target["success"]) == pytest.approx((0.05, 0.05), abs=0.002)
    assert null["inconclusive"] < 1e-3


def test_interims_that_spend_all_of_alpha_are_refused():
    success = {"boundary": {"type": "haybittle_peto", "alpha": 0.025, "z": 2}}
    with pytest.raises(pedsim.InputError, match="already spend"):
        only_row(NORMAL | {"looks": {"count": 3}, "success": success}, {"control": 0, "effect": 0})
