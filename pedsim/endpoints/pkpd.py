"""Patients drawn from a PK-PD model, and the model's true means."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pedsim.design.spec.pkpd import PkpdSpec, Response
from pedsim.endpoints.kinetics import EXPOSURES
from pedsim.numerics import Array, Values
from pedsim.numerics.quadrature import normal_rule, panel_rule

_QUADRATURE_POINTS = 250_000


def mean_response(response: Response, exposure: Values) -> Array:
    if response.slope is not None:
        return response.baseline + response.slope * exposure
    assert response.emax is not None and response.ec50 is not None
    return response.baseline + response.emax * (1 - 1 / (1 + (exposure / response.ec50) ** (response.hill or 1)))


@dataclass(frozen=True, eq=False)
class PkpdModel:
    spec: PkpdSpec

    @cached_property
    def random_terms(self) -> list[str]:
        """What varies between patients of one age, and bears on the exposure."""
        used = (
            self.spec.kinetics.parameters
            if self.spec.exposure == "trough"
            else {"clearance": self.spec.kinetics.clearance}
        )
        return ["weight"] * (self.spec.population.weight.cv > 0) + [
            name for name, each in used.items() if each.variance
        ]

    def median_weight(self, age: Values) -> Values:
        weight = self.spec.population.weight
        if weight.for_age is None:
            return weight.median
        ages = sorted(weight.for_age)
        return np.interp(age, ages, [weight.for_age[each] for each in ages])

    def unit_exposure(self, age: Values, normals: Mapping[str, Values]) -> Array:
        """The exposure to a dose of 1, at these values of the standard normal random terms (0 where left out)."""
        spec = self.spec
        log_weight = np.log(self.median_weight(age)) + np.sqrt(np.log1p(spec.population.weight.cv**2)) * normals.get(
            "weight", 0
        )
        parameters = {}
        for name, parameter in spec.kinetics.parameters.items():
            logs = np.log(parameter.typical) + np.sqrt(parameter.variance) * normals.get(name, 0)
            if parameter.weight:
                logs = logs + parameter.weight.exponent * (log_weight - np.log(parameter.weight.reference))
            if parameter.age:
                logs = logs + parameter.age.slope * (age - parameter.age.reference)
            parameters[name] = np.exp(logs)
        amount = spec.kinetics.bioavailability * (np.exp(log_weight) if spec.dosing.basis == "per_kg" else 1)
        return EXPOSURES[spec.exposure](amount, spec.dosing.interval, parameters)

    def draw_unit_exposures(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        age = rng.uniform(*self.spec.population.ages, shape)
        exposure = self.unit_exposure(age, {name: rng.standard_normal(shape) for name in self.random_terms})
        return np.broadcast_to(exposure, shape)

    def draw_outcomes(self, rng: np.random.Generator, dose: float, shape: tuple[int, int]) -> Array:
        outcomes = rng.normal(0, self.spec.response.sd or 0, shape)
        if not dose:
            return outcomes + self.spec.response.baseline
        step = max(1, 16_384 // shape[1])  # the kinetics make many temporary arrays, which should stay in cache
        for begin in range(0, shape[0], step):
            block = outcomes[begin : begin + step]
            block += mean_response(self.spec.response, dose * self.draw_unit_exposures(rng, block.shape))
        return outcomes

    def mean_exposure(self, dose: float) -> float:
        exposures, weights = _population_rule(self.spec.model_dump_json(by_alias=True))
        return float(dose * (weights @ exposures))

    def outcome_moments(self, dose: float) -> tuple[float, float]:
        """The mean and SD of outcomes in the population."""
        exposures, weights = _population_rule(self.spec.model_dump_json(by_alias=True))
        changes = mean_response(self.spec.response, dose * exposures) - self.spec.response.baseline
        mean = weights @ changes
        assert self.spec.response.sd is not None
        return self.spec.response.baseline + float(mean), float(
            np.sqrt(weights @ (changes - mean) ** 2 + self.spec.response.sd**2)
        )

    def adult_effect(self) -> float | None:
        adults = self.spec.adults
        if adults is None:
            return None
        response = adults.response or self.spec.response
        return float(mean_response(response, adults.exposure) - response.baseline)


@lru_cache(maxsize=4)
def _population_rule(spec_as_json: str) -> tuple[Array, Array]:
    """Unit exposures and weights: Gauss-Legendre over age, and Gauss-Hermite over each random term."""
    model = PkpdModel(PkpdSpec.model_validate_json(spec_as_json))
    youngest, oldest = model.spec.population.ages
    if youngest == oldest:
        ages, weights = np.array([youngest]), np.ones(1)
    else:
        knots = [age for age in model.spec.population.weight.for_age or {} if youngest < age < oldest]
        edges = np.array(sorted([youngest, *knots, oldest]))
        ages, weights = panel_rule(edges, max(2, 12 // (len(edges) - 1)))
    terms = model.random_terms
    count = int(np.clip((_QUADRATURE_POINTS / len(ages)) ** (1 / max(len(terms), 1)), 3, 40))
    nodes, node_weights = normal_rule(count)
    axes = np.ix_(ages, *[nodes] * len(terms))
    for _ in terms:
        weights = np.multiply.outer(weights, node_weights)
    exposures = np.broadcast_to(model.unit_exposure(axes[0], dict(zip(terms, axes[1:], strict=True))), weights.shape)
    return exposures.ravel(), weights.ravel() / weights.sum()
