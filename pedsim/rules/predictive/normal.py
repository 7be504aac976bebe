"""Predictive probability for a normal endpoint.

The final rule holds past a bound on the final estimate. With a known SD and no prior on the arms that bound is one
number, and the probability is in closed form. Otherwise it depends on the final control mean and sample variance: it is
tabulated over those, and they are integrated out by quadrature.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pedsim.endpoints.data import Snapshot
from pedsim.endpoints.normal import Normal, pooled_squares
from pedsim.endpoints.posteriors import normal_components
from pedsim.numerics import Array, Values
from pedsim.numerics.counts import distinct
from pedsim.numerics.quadrature import normal_rule
from pedsim.priors.families import NORMAL
from pedsim.priors.mixture import Mixture
from pedsim.rules.decisions import LookRules, Rule
from pedsim.rules.predictive.forecast import Forecast, final_estimate
from pedsim.rules.regions import estimate_regions

_CONTROL_POINTS, _VARIANCE_POINTS = 65, 33


@dataclass(frozen=True)
class _Ending:
    """The final estimate as a normal mixture, with the control mean that goes with each part: (parts, trials)."""

    shares: Array
    means: Array
    sds: Array
    control_means: Array


def chance_of_success(forecast: Forecast, endpoint: Normal, data: Snapshot, arm: int) -> Array:
    shape = data.shape
    data = data.flattened()
    finals = [forecast.final_count(data, position) for position in range(len(data.arms))]
    by_control = any(prior.needs_each_arm for prior in forecast.final.priors)
    by_variance = endpoint.known_sds is None or any(each.quantity.needs_sample_sd for each in forecast.final.criteria)
    if not (by_control or by_variance or any(np.ndim(n) for n in finals)) and len(finals) <= 2:
        ending = _ending(forecast, endpoint, data, arm, finals, None, False)
        rules, counts = LookRules(forecast.final, Rule(())), tuple(int(n) for n in finals)
        chance = 0 * ending.means
        for low, high in estimate_regions(rules, endpoint, counts, forecast.margin)[0]:
            chance += _above(ending, -np.inf if low is None else low) - _above(ending, np.inf if high is None else high)
        return (ending.shares * chance).sum(axis=0).reshape(shape)
    table = _BoundTable(forecast, endpoint, data, arm, finals, by_control, by_variance)
    result = np.full(data.shape, np.nan)
    for rows, variances, weights in _variance_nodes(forecast, endpoint, data, arm):
        part, part_finals = data.take(rows), [n[rows] if np.ndim(n) else n for n in finals]
        result[rows] = 0
        for variance, weight in zip(variances, weights, strict=True):
            ending = _ending(forecast, endpoint, part, arm, part_finals, variance, by_control)
            for final_variance, share in _final_variances(endpoint, part, part_finals, variance, by_variance):
                for side, bound in zip((1, -1), table.at(rows, ending.control_means, final_variance), strict=False):
                    above = _above(ending, bound)
                    chance = above if side * endpoint.effect.sign == 1 else 1 - above
                    result[rows] += weight * share * (ending.shares * chance).sum(axis=0)
    return np.clip(result, 0, 1).reshape(shape)


def _above(ending: _Ending, bound: Values) -> Array:
    return ndtr((ending.means - bound) / np.maximum(ending.sds, 1e-300))


def _variance_nodes(
    forecast: Forecast, endpoint: Normal, data: Snapshot, arm: int
) -> Iterator[tuple[Array, Values, Values]]:
    """Trials, with nodes and weights for the true variance. None stands for the known or plugged-in one."""
    if endpoint.variance_prior is not None:
        yield from endpoint.variance_integral(forecast.prior, data, arm).variance_nodes()
        return
    trials = np.arange(data.shape[0])
    yield from ((trials[begin : begin + 4096], [None], [1.0]) for begin in range(0, len(trials), 4096))


def _final_variances(
    endpoint: Normal, data: Snapshot, finals: list[Values], variance: Values, matters: bool
) -> Iterator[tuple[Values, float]]:
    """Nodes and weights for the final sample variance: today's squares, and a chi-squared's worth of new ones."""
    if not matters:
        yield 1.0, 1.0
        return
    squares, df = pooled_squares(data)
    final_df = sum(np.maximum(n - 1, 0) for n in finals)
    new, variance = final_df - df, endpoint.variance(data, 0) if variance is None else variance
    spread = 2 / (9 * np.maximum(new, 1))
    for z, weight in zip(*normal_rule(3), strict=True):
        chi_squared = new * np.maximum(1 - spread + z * np.sqrt(spread), 0) ** 3  # Wilson and Hilferty
        yield (squares + variance * chi_squared) / final_df, weight


def _ending(
    forecast: Forecast,
    endpoint: Normal,
    data: Snapshot,
    arm: int,
    finals: list[Values],
    variance: Values,
    by_control: bool,
) -> _Ending:
    prior, positions = forecast.prior, sorted({0, arm})
    variances = {at: endpoint.variance(data, at) if variance is None else variance for at in positions}
    if prior.effect is not None:
        estimate = endpoint.difference(data, arm)[0]
        information, final = (
            1 / sum(variances[at] / n[at] for at in positions) for n in ([a.n for a in data.arms], finals)
        )
        chosen = prior.effect.given(*endpoint.effect_likelihood(data, arm))
        posterior = chosen.updated(np.where(information > 0, estimate * information, 0), information)
        means, spreads = final_estimate(estimate, information, final, *NORMAL.moments(posterior.p, posterior.q))
        return _Ending(posterior.shares, means, np.sqrt(spreads), np.zeros((1, 1)))

    def final_mean(at: int) -> Mixture:
        own, n = data.arms[at], finals[at]
        precision = np.where(own.n > 0, 1 / variances[at], 0)
        posterior = (
            prior.arms[at].given(*endpoint.likelihood(data, at)).updated(own.total * precision, own.n * precision)
        )
        (mean, spread), new = NORMAL.moments(posterior.p, posterior.q), n - own.n
        # An arm with nobody to come has a known final mean, which a tiny variance stands for.
        final_precision = n**2 / (new**2 * spread + np.maximum(new, 1e-20) * variances[at])
        return Mixture(
            NORMAL, posterior.shares, (own.total + new * mean) / n * final_precision, final_precision
        ).filled()

    treated, control = final_mean(arm), final_mean(0) if endpoint.compares else None
    if control is None or not by_control:
        shares, means, spreads = normal_components(treated, control)
        return _Ending(shares, means, np.sqrt(spreads), np.zeros((1, 1)))
    # Axes: the control's component, its node, the treatment's component, the trial.
    lopsided = forecast.conduct.allocation.shares[arm] > 1.6 * forecast.conduct.allocation.shares[0]
    nodes, weights = (values[:, None, None] for values in normal_rule(31 if lopsided else 11))
    control_means = (control.p / control.q)[:, None, None] + nodes / np.sqrt(control.q)[:, None, None]
    shares = control.shares[:, None, None] * weights * treated.shares
    arrays = np.broadcast_arrays(shares, treated.p / treated.q - control_means, treated.q**-0.5, control_means)
    return _Ending(*(array.reshape(-1, array.shape[-1]) for array in arrays))


class _BoundTable:
    """The final rule's bounds over the final control mean and log sample variance, interpolated in straight lines.

    It is made for the typical final counts. A trial with other counts gets the shift that they cause at the centre.
    """

    def __init__(
        self,
        forecast: Forecast,
        endpoint: Normal,
        data: Snapshot,
        arm: int,
        finals: list[Values],
        by_control: bool,
        by_variance: bool,
    ) -> None:
        def bounds(counts: list[Values], control_mean: Values, variance: Values) -> list[Array]:
            def data_at(estimate: Array) -> Snapshot:
                return endpoint.with_difference(counts, arm, estimate, control_mean, variance)

            se = np.sqrt(typical_variance * sum(1 / np.maximum(counts[at], 1) for at in {0, arm}))
            shape = np.broadcast_shapes(np.shape(se), np.shape(control_mean), np.shape(variance))
            return forecast.bounds(endpoint, arm, data_at, np.broadcast_to(se, shape), 30)

        variances = np.atleast_1d(endpoint.variance(data, 0))
        typical_variance = _median(variances, 1.0)
        (control_n, treated_n), self.group = distinct(finals[0], finals[arm])
        counts = [treated_n if at else control_n for at in range(len(finals))]
        typical = [np.int64(np.median(n if at == 0 else finals[arm])) for at, n in enumerate(finals)]
        # Both axes are fine at the centre and coarse far out, so that a few wild trials cost no accuracy.
        control = data.arms[0]
        prior_mean = forecast.prior.arms[0].mixture.moments()[0] if forecast.prior.arms else np.nan
        self.control_centre = _median(np.where(control.n > 0, control.total / control.n, prior_mean), 0.0)
        self.control_scale = 4 * np.sqrt(typical_variance / max(int(typical[0]), 1))
        self.variance_centre = np.log(typical_variance)
        control_axis = np.sinh(np.linspace(-4, 4, _CONTROL_POINTS)) if by_control else np.zeros(1)
        variance_axis = np.sinh(np.linspace(-3, 3, _VARIANCE_POINTS)) / 2 if by_variance else np.zeros(1)
        self.axes = control_axis, variance_axis
        control_means = self.control_centre + self.control_scale * control_axis[:, None]
        self.tables = bounds(typical, control_means, typical_variance * np.exp(variance_axis)[None])
        self.shifts = None
        if len(control_n) > 1:
            own = bounds(counts, self.control_centre, typical_variance)
            centres = [table[len(control_axis) // 2, len(variance_axis) // 2] for table in self.tables]
            self.shifts = [each - centre for each, centre in zip(own, centres, strict=True)]

    def at(self, rows: Array, control_means: Array, variance: Values) -> list[Array]:
        i, across = _place(self.axes[0], (control_means - self.control_centre) / self.control_scale)
        j, along = _place(self.axes[1], np.log(variance) - self.variance_centre)
        found = []
        for side, table in enumerate(self.tables):
            next_i, next_j = i + (len(table) > 1), j + (table.shape[1] > 1)
            low = table[i, j] + along * (table[i, next_j] - table[i, j])
            high = table[next_i, j] + along * (table[next_i, next_j] - table[next_i, j])
            found.append(low + across * (high - low) + (self.shifts[side][self.group[rows]] if self.shifts else 0))
        return found


def _median(values: Array, otherwise: float) -> float:
    finite = np.atleast_1d(values)[np.isfinite(np.atleast_1d(values))]
    return float(np.median(finite)) if len(finite) else otherwise


def _place(axis: Array, values: Values) -> tuple[Values, Values]:
    """The interval of the axis that each value is in, or nearest to, and how far along it the value lies."""
    if len(axis) == 1:
        return 0, 0.0
    index = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return index, (values - axis[index]) / (axis[index + 1] - axis[index])
