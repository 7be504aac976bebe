"""What a prediction of the final analysis rests on, whatever the endpoint."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pedsim.endpoints.base import Endpoint
from pedsim.endpoints.conduct import Conduct
from pedsim.endpoints.data import Snapshot
from pedsim.numerics import Array, Values
from pedsim.numerics.roots import switch_point
from pedsim.priors.build import NamedPrior
from pedsim.rules.decisions import Rule
from pedsim.rules.evidence import Evidence

_REACH = 9.0  # sinh(9) is 4,000 standard errors


@dataclass(frozen=True)
class Forecast:
    """`margin`, on the analysis scale, is where the search for the final rule's bound starts."""

    prior: NamedPrior
    final: Rule
    conduct: Conduct
    margin: float

    def final_count(self, data: Snapshot, arm: int) -> Values:
        """The arm's outcomes at the end: those in, and those of patients in follow-up or yet to come.

        With dropout or simple randomization, the number still to come is taken at its expected value.
        """
        conduct, own = self.conduct, data.arms[arm]
        if conduct.allocation.is_simple:
            unfilled = np.maximum(conduct.size - sum(each.enrolled for each in data.arms), 0)
            coming = own.enrolled - own.finished + unfilled * conduct.allocation.shares[arm]
        else:
            coming = np.maximum(conduct.allocation.counts(conduct.size)[arm], own.enrolled) - own.finished
        return own.n + np.floor(coming * (1 - conduct.dropout) + 0.5).astype(np.int64)

    def bounds(
        self, endpoint: Endpoint, arm: int, data_at: Callable[[Array], Snapshot], se: Array, steps: int
    ) -> list[Array]:
        """The final estimate past which the rule finds benefit; and, with two sides, the one for harm."""

        def bound(direction: int) -> Array:
            def estimate(position: Array) -> Array:
                return self.margin + direction * endpoint.effect.sign * se * np.sinh(position)

            def holds(position: Array) -> Array:
                evidence = Evidence(endpoint, data_at(estimate(position)))
                benefit = self.final.holds(evidence, arm, benefit_only=True)
                return benefit if direction == 1 else self.final.holds(evidence, arm) & ~benefit

            return estimate(switch_point(holds, np.full(se.shape, -_REACH), np.full(se.shape, _REACH), steps))

        return [bound(1), bound(-1)] if self.final.is_two_sided else [bound(1)]


def final_estimate(
    estimate: Array, information: Values, final_information: Values, mean: Array, variance: Array
) -> tuple[Array, Array]:
    """The mean and variance of the final estimate, when the effect has this mean and variance.

    Scores have independent increments, so it is the information-weighted mean of today's estimate and a new one.
    """
    new = np.maximum(final_information - information, 0)
    total = information + new
    return (np.where(information > 0, information * estimate, 0) + new * mean) / total, (
        new**2 * variance + new
    ) / total**2
