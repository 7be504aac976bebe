"""`exposure`: what a PK-PD model gives at the scenarios' doses, and how far the children are from the adults."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pedsim.design.cases import Case
from pedsim.design.design import Design
from pedsim.design.spec.scenarios import grid_values
from pedsim.endpoints.cohorts.base import Streams
from pedsim.endpoints.pkpd import PkpdModel
from pedsim.errors import InputError
from pedsim.numerics import Array
from pedsim.tasks.results import document
from pedsim.tasks.run import quietly

PATIENTS = 400_000
PERCENTILES = (5, 25, 50, 75, 95)


@dataclass(frozen=True)
class DoseRow:
    """`typical` is the patient of middle age and median weight. `measured` has the assay's error added.

    `effect` is against no drug, and `nu` is |child's effect - adult's effect| / sqrt(2).
    """

    model: str
    dose: float
    exposure: str
    unit: str | None
    typical: float
    mean: float
    percentiles: dict[str, float]
    measured: dict[str, float] | None
    effect: float
    outcome_sd: float
    adult_effect: float | None
    nu: float | None


@dataclass(frozen=True)
class Exposures:
    """`samples` holds each model's simulated exposures to a dose of 1."""

    design: Design
    rows: list[DoseRow]
    warnings: list[str]
    samples: dict[str, Array] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return document(self.design, self.warnings, exposures=[asdict(row) for row in self.rows])


def _percentiles(values: Array) -> dict[str, float]:
    return {
        f"p{percent}": float(f"{value:.5g}")
        for percent, value in zip(PERCENTILES, np.percentile(values, PERCENTILES), strict=True)
    }


def case_exposures(design: Design, case: Case) -> Exposures:
    spec, rows, samples = case.spec, [], {}
    for name, written in spec.pkpd.items():
        scenarios = [each for each in spec.scenarios.values() if each.pkpd == name]
        doses = sorted(
            {dose for each in scenarios for given in (each.dose or {}).values() for dose in grid_values(given)} - {0}
        )
        model, rng = PkpdModel(written), Streams(spec.simulation.seed, name, 0).of("outcomes")
        samples[name] = sample = model.draw_unit_exposures(rng, (PATIENTS,))
        error, noise = written.kinetics.error, rng.standard_normal((2, PATIENTS))
        typical, adult = float(model.unit_exposure(np.mean(written.population.ages), {})), model.adult_effect()
        for dose in doses:
            mean, sd = model.outcome_moments(dose)
            effect = mean - written.response.baseline
            assayed = dose * sample * (1 + error.proportional * noise[0]) + error.additive * noise[1] if error else None
            measured = None if assayed is None else _percentiles(assayed)
            nu = None if adult is None else abs(effect - adult) / 2**0.5
            exposure = (dose * typical, model.mean_exposure(dose), _percentiles(dose * sample), measured)
            rows.append(DoseRow(name, dose, written.exposure, written.unit, *exposure, effect, sd, adult, nu))
    return Exposures(design, rows, design.warnings, samples)


@quietly
def describe_exposure(design: Design, variant: str | None = None) -> Exposures:
    case = design.case(variant)
    case.require("pkpd")
    exposures = case_exposures(design, case)
    if not exposures.rows:
        raise InputError(
            design.problem(
                ("scenarios",), "no scenario gives a dose", "Add one such as {pkpd: NAME, dose: {ARM: 3.5}}."
            )
        )
    return exposures
