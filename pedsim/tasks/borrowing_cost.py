"""What borrowing costs, and what it buys against a design that spends the same type I error without it.

The design without borrowing is the same design with its informative priors taken out. Its success thresholds are then
moved together, on the z scale, until its type I error matches (Kopp-Schneider, Calderazzo and Wiesenfarth 2020).
"""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pedsim.design.cases import Case
from pedsim.design.spec import priors as specs
from pedsim.design.spec.root import DesignSpec
from pedsim.endpoints.truth import Truth
from pedsim.engines.jobs import Request
from pedsim.errors import InputError, Problem
from pedsim.numerics import Array
from pedsim.priors.build import build_prior
from pedsim.rules.plan import Plan, plan_of
from pedsim.tasks.compute.runner import Runner
from pedsim.tasks.drift import Drift, rounded
from pedsim.tasks.results import Results, Row, number
from pedsim.tasks.run import quietly

MOST_TRIALS = 20_000
MOST_CASES = 40
_SHIFTS = np.concatenate([[-9.0, -7.0, -5.5], np.arange(-4.5, 2.1, 0.5), [3.0, 4.5]])


@dataclass(frozen=True)
class DriftPoint:
    """Chances of success at one value of the drifting quantity. Where the effect drifts, each point has only one.

    `power_at_same_error` is without borrowing, at the type I error that borrowing has at this point.
    """

    value: float
    type_i_error: float | None
    power: float | None
    type_i_error_without: float | None
    power_without: float | None
    power_at_same_error: float | None


@dataclass(frozen=True)
class Matched:
    """The design without borrowing, with its worst type I error at or just beside borrowing's worst."""

    type_i_error: float
    power: float
    shift: float


@dataclass(frozen=True)
class BorrowingCost:
    """`power` is at the target effect, in the design's own scenario. `trials` is None if every figure is exact."""

    variant: str
    settings: dict[str, Any]
    scenario: str
    axis: str
    null_effect: float
    target_effect: float
    trials: int | None
    points: list[DriftPoint]
    worst_type_i_error: float
    worst_at: float
    worst_is_at_edge: bool
    power: float
    power_without: float
    matched: Matched | None
    next_level: Matched | None
    case: Case = field(repr=False, compare=False)

    def se(self, chance: float | None) -> float:
        return float(np.sqrt(chance * (1 - chance) / self.trials)) if self.trials and chance is not None else 0.0

    def to_dict(self) -> dict[str, Any]:
        found = {name: value for name, value in vars(self).items() if name != "case"}
        parts = {name: found[name] and asdict(found[name]) for name in ("matched", "next_level")}
        errors = {f"{name}_se": number(self.se(found[name])) for name in ("worst_type_i_error", "power")}
        return found | parts | errors | {"points": [asdict(point) for point in self.points]}


def _unborrowed(spec: DesignSpec, prior: Any, target: str) -> Any:
    """What the prior starts from before it borrows, if that is vague; else None, for the vague default."""
    start = prior.vague if isinstance(prior, specs.Robust) else getattr(prior, "initial", prior)
    if start is not None and build_prior(spec, start, target, ())[0].is_vague:
        return start
    return specs.Flat.model_construct(type="flat") if target == "effect" else None


def without_borrowing(spec: DesignSpec) -> DesignSpec:
    priors = {
        name: {target: _unborrowed(spec, prior, target) for target, prior in each.items()}
        for name, each in spec.priors.items()
    }
    return spec.model_copy(update={"priors": priors})


class _Chances:
    """Chances of success, by plan and truth, all on the same random numbers."""

    def __init__(self, case: Case, runner: Runner, most_trials: int) -> None:
        self.runner, self.simulated = runner, False
        self.simulation = case.spec.simulation.model_copy(
            update={"trials": min(case.spec.simulation.trials, most_trials)}
        )

    def of(self, plans: list[Plan], truths: list[Truth | None]) -> Array:
        """Shape (plans, truths); NaN for a truth that is None."""
        requests = [Request(plan, truth, self.simulation, False) for plan in plans for truth in truths if truth]
        outcomes = self.runner.outcomes(requests)
        self.simulated |= not all(outcome.is_exact for outcome in outcomes)
        values = iter(outcome.metrics["success"].value for outcome in outcomes)
        return np.array([[next(values) if truth else np.nan for truth in truths] for _ in plans])


def home_of(rows: list[Row]) -> Truth | None:
    """The first scenario with a fixed benefit; on a grid, the point whose power is nearest 80%."""
    fixed = [row for row in rows if row.role == "effect" and not row.request.truth.has_design_prior]
    plain = [row for row in fixed if not row.grid]
    home = plain[0] if plain else min(fixed, key=lambda row: abs((row["success"] or 0) - 0.8), default=None)
    return home.request.truth if home else None


def _truths(drift: Drift, values: list[float]) -> tuple[list[Truth | None], list[Truth | None]]:
    """At each value, the truth with no benefit and the one with a benefit."""
    if drift.moves_control:
        return [drift.truth(value, drift.null_effect) for value in values], [
            drift.truth(value, drift.target) for value in values
        ]
    truths = [(drift.truth(drift.home_values[0], value), drift.plan.is_null(value)) for value in values]
    return [truth if is_null else None for truth, is_null in truths], [
        None if is_null else truth for truth, is_null in truths
    ]


def _drift_values(drift: Drift, chances: _Chances) -> list[float]:
    """The values to show, with more of them around the worst type I error."""
    values = drift.controls() if drift.moves_control else drift.effects()
    values = [value for value, *truths in zip(values, *_truths(drift, values), strict=True) if any(truths)]
    worst = int(np.nanargmax(chances.of([drift.plan], _truths(drift, values)[0])[0]))
    if drift.moves_control and 0 < worst < len(values) - 1:
        finer = rounded(np.linspace(values[worst - 1], values[worst + 1], 9))
        errors = chances.of([drift.plan], _truths(drift, finer)[0])[0]
        values = sorted({*values, finer[int(np.nanargmax(errors))]})
    return values


def _match(
    plain: DesignSpec, chances: _Chances, nulls: list[Truth | None], errors: Array, level: float
) -> tuple[float, float] | None:
    """The shifts on either side of where the worst type I error passes `level`; the second is at or below it."""
    allowed = np.nanmax(errors, axis=1) <= level + 1e-10
    if not allowed.any():
        return None
    first = int(allowed.argmax())
    low, high = _SHIFTS[max(first - 1, 0)], _SHIFTS[first]
    # Only the truths that pass the level at the lenient end can decide where the edge is.
    deciding = [truth for truth, error in zip(nulls, errors[max(first - 1, 0)], strict=True) if error > level + 1e-10]
    for _ in range((3 if chances.simulated else 7) if deciding else 0):
        shifts = np.linspace(low, high, 9)
        found = chances.of([plan_of(plain, float(shift)) for shift in shifts[1:-1]], deciding)
        first = int(np.append(found.max(axis=1) <= level + 1e-10, True).argmax())
        low, high = shifts[first], shifts[first + 1]
        deciding = [
            truth for truth, error in zip(deciding, found[first - 1], strict=True) if not first or error > level + 1e-10
        ]
    return float(low), float(high)


def _on_the_curve(errors: Array, powers: Array, level: float) -> float:
    """The power at this type I error, between those that the shifted designs reach. It is nearly straight in probits."""
    if np.isnan(errors + powers + level).any() or not errors.min() <= level <= errors.max():
        return np.nan
    x, y, at = (ndtri(np.clip(values, 1e-12, 1 - 1e-12)) for values in (errors[::-1], powers[::-1], level))
    return float(ndtr(np.interp(at, x, y)))


def _cost(case: Case, rows: list[Row], runner: Runner, most_trials: int) -> BorrowingCost:
    plan, plain, chances = rows[0].request.plan, without_borrowing(case.spec), _Chances(case, runner, most_trials)
    drift = Drift.of(case.spec, plan, home_of(rows))
    values = _drift_values(drift, chances)
    nulls, targets = _truths(drift, values)
    table = chances.of([plan, *(plan_of(plain, float(shift)) for shift in _SHIFTS)], nulls + targets)
    (errors, powers), (plain_errors, plain_powers) = np.split(table[0], 2), np.split(table[1:], 2, axis=1)
    worst, unshifted = int(np.nanargmax(errors)), _SHIFTS.tolist().index(0)
    home = values.index(drift.home_values[0] if drift.moves_control else drift.target)
    sides: list[Matched | None] = [None, None]
    same_error = np.full(len(values), np.nan)
    if shifts := _match(plain, chances, nulls, plain_errors, errors[worst]):
        side_errors, side_powers = np.split(
            chances.of([plan_of(plain, shift) for shift in shifts], nulls + targets), 2, axis=1
        )
        sides = [
            Matched(float(np.nanmax(e)), float(p[home]), round(shift, 6))
            for e, p, shift in zip(side_errors, side_powers, shifts, strict=True)
        ]
        same_error = side_powers[1]
    if drift.moves_control:
        same_error = np.array(
            [_on_the_curve(*each) for each in zip(plain_errors.T, plain_powers.T, errors, strict=True)]
        )
    columns = (errors, powers, plain_errors[unshifted], plain_powers[unshifted], same_error)
    above, matched = sides
    is_a_jump = plan.endpoint.is_discrete and above and matched and errors[worst] - matched.type_i_error > 1e-4
    return BorrowingCost(
        variant=case.variant,
        settings=case.settings,
        scenario=drift.home.scenario,
        axis=drift.axis,
        null_effect=drift.null_effect,
        target_effect=drift.target,
        trials=chances.simulation.trials if chances.simulated else None,
        points=[DriftPoint(value, *map(number, each)) for value, *each in zip(values, *columns, strict=True)],
        worst_type_i_error=float(errors[worst]),
        worst_at=values[worst],
        worst_is_at_edge=drift.moves_control and worst in np.flatnonzero(~np.isnan(errors))[[0, -1]],
        power=float(powers[home]),
        power_without=float(plain_powers[unshifted, home]),
        matched=matched,
        next_level=above if is_a_jump else None,
        case=case,
    )


def borrowing_cases(results: Results) -> dict[Case, list[Row]]:
    """The rows of each case whose rules use an informative prior."""
    found: dict[Case, list[Row]] = {}
    for row in results.rows:
        if any(prior.is_informative for prior in row.request.plan.priors):
            found.setdefault(row.case, []).append(row)
    return found


def cost_of(case: Case, rows: list[Row], runner: Runner, most_trials: int = MOST_TRIALS) -> BorrowingCost:
    with case.locating():
        return _cost(case, rows, runner, most_trials)


@quietly
def borrowing_cost(results: Results, runner: Runner | None = None) -> list[BorrowingCost]:
    """For each variant and sweep point of a run that uses an informative prior."""
    cases, file = borrowing_cases(results), results.design.file
    if not cases:
        raise InputError(
            Problem(
                "no rule uses an informative prior, so nothing is borrowed", "Leave out --borrowing-cost.", file=file
            )
        )
    if len(cases) > MOST_CASES:
        cause = (
            f"the cost of borrowing is limited to {MOST_CASES} variants and sweep points, and there are {len(cases)}"
        )
        raise InputError(Problem(cause, "Fix a swept value with --set.", file=file))
    return [cost_of(case, rows, runner or Runner()) for case, rows in cases.items()]
