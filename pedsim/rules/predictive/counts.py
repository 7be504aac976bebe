"""Predictive probability for binary and count endpoints: a sum over every way that the trial can end."""

import numpy as np
from scipy.special import gammaln, xlogy

from pedsim.endpoints.data import ArmData, Snapshot
from pedsim.endpoints.rates import CountedEndpoint
from pedsim.errors import refuse
from pedsim.numerics import Array
from pedsim.numerics.counts import distinct, log_choose
from pedsim.priors.families import BETA
from pedsim.priors.prior import Prior
from pedsim.rules.evidence import Evidence
from pedsim.rules.predictive.forecast import Forecast

_MOST_CELLS = 30_000_000
_TRIALS_AT_ONCE = 2048


def chance_of_success(forecast: Forecast, endpoint: CountedEndpoint, data: Snapshot, arm: int) -> Array:
    finals = [forecast.final_count(data, position) for position in (0, arm)]
    (control_counts, treated_counts), group = distinct(*finals)
    if len(control_counts) == 1:
        return _with_final_counts(forecast, endpoint, data, arm, int(control_counts[0]), int(treated_counts[0]))
    result = np.empty(data.shape)
    for place, counts in enumerate(zip(control_counts.tolist(), treated_counts.tolist(), strict=True)):
        members = np.flatnonzero(group == place)
        result[members] = _with_final_counts(forecast, endpoint, data.take(members), arm, *counts)
    return result


def _with_final_counts(
    forecast: Forecast, endpoint: CountedEndpoint, data: Snapshot, arm: int, control_n: int, treated_n: int
) -> Array:
    def ending(n: int, totals: Array) -> ArmData:
        return endpoint.summarized(np.int64(n), totals, n, n)

    totals, chances, index = _final_totals(endpoint, forecast.prior.arms[arm], data.arms[arm], treated_n)
    if not endpoint.compares:
        succeeds = forecast.final.holds(Evidence(endpoint, Snapshot((ending(treated_n, totals),))), arm)
        return np.clip(chances @ np.broadcast_to(succeeds, totals.shape), 0, 1)[index]
    control_totals, control_chances, control_index = _final_totals(
        endpoint, forecast.prior.arms[0], data.arms[0], control_n
    )
    _check_size(len(totals) * len(control_totals))
    table = Snapshot.of_pair(
        ending(control_n, control_totals[:, None]), ending(treated_n, totals[None]), arm, len(data.arms)
    )
    succeeds = np.broadcast_to(forecast.final.holds(Evidence(endpoint, table), arm), table.shape)
    given_treated = control_chances @ succeeds.astype(float)
    if len(given_treated) * len(chances) <= _MOST_CELLS // 10 or index.ndim != 1:
        return np.clip(given_treated @ chances.T, 0, 1)[control_index, index]
    blocks = (slice(begin, begin + _TRIALS_AT_ONCE) for begin in range(0, len(index), _TRIALS_AT_ONCE))
    parts = [np.einsum("ij,ij->i", given_treated[control_index[rows]], chances[index[rows]]) for rows in blocks]
    return np.clip(np.concatenate(parts), 0, 1)


def _final_totals(endpoint: CountedEndpoint, prior: Prior, now: ArmData, final_n: int) -> tuple[Array, Array, Array]:
    """The totals that the arm can end with; their chances from each distinct state; and each trial's state."""
    (n, total), index = distinct(now.n, now.total)
    n, total = n[:, None], total[:, None]
    is_binary, coming = endpoint.family is BETA, final_n - n
    posterior = prior.posterior(total, n - total if is_binary else endpoint.mean_total(n, 1.0)).filled()
    rates = endpoint.family.from_link(endpoint.family.link_quantile(posterior.p, posterior.q, np.array([-7.0, 7.0])))
    fewest, most = (
        endpoint.mean_total(coming[:, 0], rate) for rate in (rates[..., 0].min(axis=0), rates[..., 1].max(axis=0))
    )
    low = (total[:, 0] + np.maximum(fewest - 8 * np.sqrt(fewest) - 10, 0)).min()
    high = (total[:, 0] + np.minimum(most + 8 * np.sqrt(most) + 20, coming[:, 0] if is_binary else np.inf)).max()
    if not is_binary:  # a vague prior with few data has no practical upper end
        high = min(high, max(1500, 6 * (total + endpoint.mean_total(coming, posterior.moments()[0])).max()))
    totals = np.arange(int(low), int(high) + 1)
    _check_size(len(totals) * len(n) * posterior.size)
    new = np.maximum(totals - total, 0)
    if is_binary:
        logs = log_choose(coming, new) + posterior.log_marginal(new, np.maximum(coming - new, 0))
    else:
        exposure = endpoint.mean_total(coming, 1.0)
        logs = xlogy(new, exposure) - gammaln(new + 1) + posterior.log_marginal(new, exposure)
    chances = np.where(totals >= total, np.exp(logs), 0)
    beyond = 1 - chances.sum(axis=1)
    chances[:, -1] += np.where(beyond > 1e-8, beyond, 0)
    return totals, chances / chances.sum(axis=1, keepdims=True), index


def _check_size(cells: int) -> None:
    if cells > _MOST_CELLS:
        cause = (
            f"the predictive probability would need a table of {cells:,} outcomes, past the limit of {_MOST_CELLS:,}"
        )
        raise refuse(("size",), cause, "For a trial this large, use a posterior criterion or a normal endpoint.")
