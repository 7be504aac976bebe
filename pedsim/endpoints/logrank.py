"""The log-rank statistic, for many trials at once."""

import numpy as np

from pedsim.numerics import Array


def logrank_z(times: Array, events: Array, treated: Array, hazard_ratio: float = 1.0, ties: bool = False) -> Array:
    """(observed - expected) / SD for the treated arm's events. Arrays have shape (trials, patients).

    A patient with a time of 0 or less and no event is never at risk. Simulated times have no `ties`; real ones do.
    """
    # Doubles that are not negative sort as their bits do, so two flags ride in the lowest bits through one sort.
    # Negated, the longest time comes first, and a patient's place is the size of the risk set.
    keys = np.maximum(times, 0.0).view(np.int64)
    keys &= ~np.int64(3)
    keys |= (events.view(np.int8) << 1) | treated.view(np.int8)
    np.negative(keys, out=keys)
    keys.sort(axis=1)
    np.negative(keys, out=keys)
    flags = keys.astype(np.int8)
    is_treated, is_event = flags & 1, (flags >> 1) & 1
    at_risk = np.arange(1.0, times.shape[1] + 1)
    treated_at_risk = np.cumsum(is_treated, axis=1, dtype=np.int32).astype(float)
    weights = is_event.astype(float)
    variance_weights = weights
    if ties:
        at_risk, treated_at_risk, tied = _with_ties(keys >> 2, weights, treated_at_risk)
        variance_weights = weights * (at_risk - tied) / np.maximum(at_risk - 1, 1)
    if hazard_ratio == 1:
        chance = treated_at_risk / at_risk
    else:
        chance = hazard_ratio * treated_at_risk / (at_risk + (hazard_ratio - 1) * treated_at_risk)
    excess = (is_event & is_treated).sum(axis=1, dtype=np.int32) - np.einsum("ij,ij->i", weights, chance)
    variance = np.einsum("ij,ij->i", variance_weights, chance * (1 - chance))
    return np.where(variance > 0, excess / np.sqrt(variance), np.nan)


def _with_ties(falling_times: Array, events: Array, treated_at_risk: Array) -> tuple[Array, Array, Array]:
    """Patients with one time share a risk set. Returns its size, its treated patients, and its events."""
    ends = np.stack([np.searchsorted(-row, -row, side="right") for row in falling_times])
    tied = np.stack([np.bincount(end, row)[end] for end, row in zip(ends, events, strict=True)])
    return ends.astype(float), np.take_along_axis(treated_at_risk, ends - 1, axis=1), tied
