import numpy as np
import pytest
from scipy import integrate, stats

import pedsim
from pedsim.endpoints.kinetics import average, trough
from tests.support import DESIGNS, NORMAL, assert_agrees, only_row

ONE = {"clearance": 2.0, "volume": 20.0, "ka": 0.8}
# With k10 = 0.1, k12 = 0.5 and k21 = 0.2, the disposition rates are 0.4 ± sqrt(0.14).
TWO = ONE | {"k12": 0.5, "k21": 0.2}


def by_ode(amount, interval, parameters):
    """The trough and the average. The steady state is the fixed point of one interval, which is a linear map."""
    volume, ka, k10 = parameters["volume"], parameters["ka"], parameters["clearance"] / parameters["volume"]
    k12, k21 = parameters.get("k12", 0), parameters.get("k21", 1)
    if "q" in parameters:
        k12, k21 = parameters["q"] / volume, parameters["q"] / parameters["peripheral_volume"]

    def slopes(_, amounts):
        gut, central, peripheral, _ = amounts
        return [
            -ka * gut,
            ka * gut - (k10 + k12) * central + k21 * peripheral,
            k12 * central - k21 * peripheral,
            central,
        ]

    def after(start):
        return integrate.solve_ivp(slopes, (0, interval), [*start, 0], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]

    step = np.array([after(start)[:3] for start in np.eye(3)]).T
    end = after(np.linalg.solve(np.eye(3) - step, [amount, 0, 0]))
    return end[1] / volume, end[3] / interval / volume


@pytest.mark.parametrize(
    "parameters",
    [
        ONE,
        ONE | {"ka": 0.1},
        ONE | {"ka": 0.1 + 1e-11},
        TWO,
        TWO | {"ka": 0.4 + np.sqrt(0.14)},
        TWO | {"ka": 0.4 - np.sqrt(0.14)},
        TWO | {"ka": 0.2},
        TWO | {"k12": 1e-9, "k21": 0.1, "ka": 0.1},
        ONE | {"q": 3.0, "peripheral_volume": 45.0},
    ],
)
def test_exposures_match_an_ode_solver_also_where_rates_coincide(parameters):
    found = trough(70, 12, parameters), average(70, 12, parameters)
    assert found == pytest.approx(by_ode(70, 12, parameters), rel=1e-6)


def test_topiramate_matches_smania_2016():
    (row,) = pedsim.describe_exposure(pedsim.load(DESIGNS / "topiramate_pkpd.yaml")).rows
    assert row.typical == pytest.approx(3.70379, abs=5e-6)
    assert (row.mean, row.effect) == pytest.approx((4.29, -0.2467), rel=0.1)
    assert row.nu == pytest.approx(abs(row.effect + 0.5016) / np.sqrt(2))


MODEL = {
    "population": {"age": 6, "weight": 20},
    "kinetics": {"compartments": 1, "clearance": {"typical": 2, "variance": 0.3}, "volume": 20, "ka": 1},
    "dosing": {"basis": "per_kg", "interval": 12},
    "exposure": "average",
    "response": {"type": "emax", "baseline": 1, "emax": 20, "ec50": 4, "hill": 2, "sd": 3},
}


def test_simulated_patients_have_the_models_mean_and_variance():
    exposure = stats.lognorm(np.sqrt(0.3), scale=3 * 20 / (2 * 12))
    mean, square = (exposure.expect(lambda c, k=k: (20 * c**2 / (c**2 + 16)) ** k) for k in (1, 2))
    row = only_row(NORMAL | {"size": 20, "pkpd": {"m": MODEL}}, {"pkpd": "m", "dose": {"drug": 3}}, trials=20_000)
    assert row.truth["effect"] == pytest.approx(mean, rel=1e-6)
    assert_agrees(row, "mean_estimate", mean)
    assert_agrees(row, "rmse", np.sqrt((square - mean**2 + 2 * 9) / 10))


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"pkpd.m.kinetics.ka": None}, "'ka' is missing"),
        ({"pkpd.m.kinetics.volume": 0}, "kinetics.volume"),
        ({"pkpd.m.kinetics.compartments": 2}, "k12 and k21"),
        ({"scenarios.s.dose.drugs": 1}, "no arm 'drugs'"),
    ],
)
def test_a_faulty_model_is_refused_by_name(values, named):
    with pytest.raises(pedsim.InputError, match=named):
        pedsim.load(NORMAL | {"pkpd": {"m": MODEL}, "scenarios": {"s": {"pkpd": "m", "dose": {"drug": 3}}}}, values)
