"""Predictive probability for survival, by a normal approximation to the log hazard ratio.

Its information is 1 / (1 / control events + 1 / treatment events). The events still to come are split between the arms
midway between the allocation and the split so far. The final rule's bound is found on data with those events, the
control's present hazard, and each candidate hazard ratio; there the log-rank statistic is taken as Wald's.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from pedsim.endpoints.base import Endpoint
from pedsim.endpoints.data import ArmData, Snapshot
from pedsim.numerics import Array
from pedsim.rules.predictive.forecast import Forecast, final_estimate


def chance_of_success(forecast: Forecast, endpoint: Endpoint, data: Snapshot, arm: int) -> Array:
    conduct, control, treated = forecast.conduct, data.arms[0], data.arms[arm]
    assert conduct.events is not None
    so_far = sum(each.total for each in data.arms)
    coming = np.maximum(conduct.events - so_far, 0)

    def final_events(at: int) -> Array:
        planned = conduct.allocation.shares[at]
        share = (planned + (data.arms[at].total + planned) / (so_far + 1)) / 2
        return np.maximum(data.arms[at].total + coming * share, 0.5)

    control_events, treated_events = final_events(0), final_events(arm)
    final_se = np.sqrt(1 / control_events + 1 / treated_events)
    hazard = np.maximum(control.total, 0.5) / control.exposure

    def data_at(log_ratio: Array) -> Snapshot:
        log_ratio = np.clip(log_ratio, -50, 50)
        pair = (
            ArmData.complete(1, control_events, control_events / hazard),
            ArmData.complete(1, treated_events, treated_events / (hazard * np.exp(log_ratio))),
        )
        final = Snapshot.of_pair(*pair, arm, len(data.arms))
        return replace(final, logrank=lambda _, ratio: (log_ratio - np.log(ratio)) / final_se)

    estimate, se = endpoint.estimate(data, arm)
    posterior = endpoint.posterior(forecast.prior, data, arm).moments()
    mean, variance = final_estimate(estimate, se**-2.0, final_se**-2.0, *posterior)
    sd = np.maximum(np.sqrt(variance), 1e-300)
    bounds = forecast.bounds(endpoint, arm, data_at, final_se, 16)
    chance = sum(
        ndtr(side * endpoint.effect.sign * (mean - bound) / sd) for side, bound in zip((1, -1), bounds, strict=False)
    )
    return np.where((control.exposure > 0) & (treated.exposure > 0), np.clip(chance, 0, 1), np.nan)
