"""Predictive probability for binary and count endpoints: a sum over every way that the trial can end."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from pedsim.endpoints.data import ArmData, Snapshot
from pedsim.endpoints.rates import CountedEndpoint
from pedsim.errors import refuse
from pedsim.numerics import Array, Values
from pedsim.numerics.counts import distinct, log_choose
from pedsim.priors.families import BETA
from pedsim.priors.mixture import Mixture
from pedsim.priors.prior import Prior
from pedsim.rules.evidence import Evidence
from pedsim.rules.predictive.forecast import Forecast

_MOST_CELLS = 30_000_000
_TRIALS_AT_ONCE = 2048
_ENDINGS_IN_A_BLOCK = 1500  # of one arm


def chance_of_success(forecast: Forecast, endpoint: CountedEndpoint, data: Snapshot, arm: int) -> Array:
    finals = [forecast.final_count(data, position) for position in (0, arm)]
    if all(np.ptp(n) == 0 for n in finals):
        return _for_a_block(forecast, endpoint, data, arm, *(np.max(n) for n in finals))
    # Dropout gives trials different final sizes. Neighbouring ones share a table, which is far quicker.
    totals = max(
        len(_Outlook.of(endpoint, forecast.prior.arms[at], data.arms[at], n).totals)
        for at, n in zip((0, arm), finals, strict=True)
    )
    sizes_in_a_block = max(1, _ENDINGS_IN_A_BLOCK // totals)
    (blocks, _), group = distinct(*(n // sizes_in_a_block for n in finals))
    result = np.empty(data.shape)
    for members in (np.flatnonzero(group == place) for place in range(len(blocks))):
        own = (np.broadcast_to(n, group.shape)[members] for n in finals)
        result[members] = _for_a_block(forecast, endpoint, data.take(members), arm, *own)
    return result


def _endings(endpoint: CountedEndpoint, prior: Prior, now: ArmData, final_n: Values) -> tuple[ArmData, Array, Array]:
    """Each size and total that the arm can end with; their chances from each distinct state; and each trial's state."""
    outlook = _Outlook.of(endpoint, prior, now, final_n)
    totals, chances, index = outlook.totals, outlook.chances(), outlook.index
    if np.ndim(final_n) == 0:
        return endpoint.summarized(final_n, totals, final_n, final_n), chances, index
    sizes, size_of = np.unique(final_n, return_inverse=True)
    by_size = np.zeros((len(chances), len(sizes), len(totals)))
    by_size[index, size_of] = chances[index]
    size, total = np.nonzero(by_size.any(axis=0))
    n = sizes[size]
    return endpoint.summarized(n, totals[total], n, n), by_size[:, size, total], index


def _for_a_block(
    forecast: Forecast, endpoint: CountedEndpoint, data: Snapshot, arm: int, control_n: Values, treated_n: Values
) -> Array:
    treated, chances, index = _endings(endpoint, forecast.prior.arms[arm], data.arms[arm], treated_n)
    if not endpoint.compares:
        succeeds = forecast.final.holds(Evidence(endpoint, Snapshot((treated,))), arm)
        return np.clip(chances @ np.broadcast_to(succeeds, treated.total.shape), 0, 1)[index]
    control, control_chances, control_index = _endings(endpoint, forecast.prior.arms[0], data.arms[0], control_n)
    _check_size(len(treated.total) * len(control.total))
    down = ArmData.combined([control], lambda own: own[0][:, None] if np.ndim(own[0]) else own[0])
    across = ArmData.combined([treated], lambda own: own[0][None] if np.ndim(own[0]) else own[0])
    table = Snapshot.of_pair(down, across, arm, len(data.arms))
    succeeds = np.broadcast_to(forecast.final.holds(Evidence(endpoint, table), arm), table.shape)
    given_treated = control_chances @ succeeds.astype(float)
    if len(given_treated) * len(chances) <= _MOST_CELLS // 10 or index.ndim != 1:
        return np.clip(given_treated @ chances.T, 0, 1)[control_index, index]
    blocks = (slice(begin, begin + _TRIALS_AT_ONCE) for begin in range(0, len(index), _TRIALS_AT_ONCE))
    parts = [np.einsum("ij,ij->i", given_treated[control_index[rows]], chances[index[rows]]) for rows in blocks]
    return np.clip(np.concatenate(parts), 0, 1)


@dataclass(frozen=True)
class _Outlook:
    """One arm's distinct states, as columns; the `totals` that it can end with; and each trial's state."""

    endpoint: CountedEndpoint
    total: Array
    coming: Array
    posterior: Mixture
    totals: Array
    index: Array

    @classmethod
    def of(cls, endpoint: CountedEndpoint, prior: Prior, now: ArmData, final_n: Values) -> "_Outlook":
        states, index = distinct(now.n, now.total, final_n)
        n, total, final_n = (each[:, None] for each in states)
        is_binary, coming = endpoint.family is BETA, final_n - n
        posterior = prior.posterior(total, n - total if is_binary else endpoint.mean_total(n, 1.0)).filled()
        rates = endpoint.family.from_link(
            endpoint.family.link_quantile(posterior.p, posterior.q, np.array([-7.0, 7.0]))
        )
        fewest, most = (
            endpoint.mean_total(coming[:, 0], rate) for rate in (rates[..., 0].min(axis=0), rates[..., 1].max(axis=0))
        )
        low = (total[:, 0] + np.maximum(fewest - 8 * np.sqrt(fewest) - 10, 0)).min()
        high = (total[:, 0] + np.minimum(most + 8 * np.sqrt(most) + 20, coming[:, 0] if is_binary else np.inf)).max()
        if not is_binary:  # a vague prior with few data has no practical upper end
            high = min(high, max(1500, 6 * (total + endpoint.mean_total(coming, posterior.moments()[0])).max()))
        return cls(endpoint, total, coming, posterior, np.arange(int(low), int(high) + 1), index)

    def chances(self) -> Array:
        """Of each of the totals, from each state."""
        endpoint, total, coming, posterior, totals = self.endpoint, self.total, self.coming, self.posterior, self.totals
        is_binary = endpoint.family is BETA
        _check_size(len(totals) * len(total) * posterior.size)
        new = np.maximum(totals - total, 0)
        if is_binary:
            logs = log_choose(coming, new) + posterior.log_marginal(new, np.maximum(coming - new, 0))
        else:
            exposure = endpoint.mean_total(coming, 1.0)
            logs = xlogy(new, exposure) - gammaln(new + 1) + posterior.log_marginal(new, exposure)
        chances = np.where(totals >= total, np.exp(logs), 0)
        beyond = 1 - chances.sum(axis=1)
        chances[:, -1] += np.where(beyond > 1e-8, beyond, 0) * (not is_binary)
        return chances / chances.sum(axis=1, keepdims=True)


def _check_size(cells: int) -> None:
    if cells > _MOST_CELLS:
        cause = (
            f"the predictive probability would need a table of {cells:,} outcomes, past the limit of {_MOST_CELLS:,}"
        )
        raise refuse(("size",), cause, "For a trial this large, use a posterior criterion or a normal endpoint.")
