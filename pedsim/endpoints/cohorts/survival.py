"""Survival trials: staggered entry, exponential event times, and censoring by dropout and by the analysis date.

Arrays have shape (trials, patients).
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pedsim.endpoints.cohorts.base import Cohort, trials_within
from pedsim.endpoints.conduct import Conduct
from pedsim.endpoints.data import ArmData, Snapshot
from pedsim.endpoints.logrank import logrank_z
from pedsim.numerics import Array, Values


class SurvivalCohort(Cohort):
    @staticmethod
    def shared_part(conduct: Conduct) -> Conduct:
        return replace(conduct.without_looks(), end=None, events=None)

    @staticmethod
    def chunk_size(conduct: Conduct) -> int:
        return trials_within(850_000, conduct.size, 12_500)

    def _draw(self) -> None:
        conduct, shape = self.conduct, (self.trials, self.conduct.size)
        assert conduct.accrual is not None
        if conduct.accrual.is_even:
            expected = np.arange(1.0, conduct.size + 1)[None]
        else:
            expected = self.streams.of("arrivals").standard_exponential(shape)
            np.cumsum(expected, axis=1, out=expected)
        self._entry = np.broadcast_to(conduct.accrual.time_of(expected), shape)
        if conduct.allocation.is_simple:
            self._arms = conduct.allocation.draw(self.streams.of("arms"), shape)
        else:
            self._arms = conduct.allocation.order(conduct.size).astype(np.int8)[None]
        self._membership = (self._arms[0, :, None] == np.arange(conduct.arm_count)).astype(float)
        hazards = np.log(2) / np.column_stack(np.broadcast_arrays(*self.drawn.values))
        hazard = np.take_along_axis(hazards, self._arms.astype(np.intp), axis=1)
        # A patient leaves at the sum of the two hazards; whether by an event is independent of when.
        self._exit = self.streams.of("outcomes").standard_exponential(shape)
        self._exit *= 1 / (hazard + conduct.dropout)
        self._exit += self._entry
        self._event_time = self._exit
        if conduct.dropout:
            lost = self.streams.of("dropout").random(shape, dtype=np.float32) < (
                conduct.dropout / (hazard + conduct.dropout)
            ).astype(np.float32)
            self._event_time = self._exit.copy()
            self._event_time[lost] = np.inf

    @cached_property
    def _event_order(self) -> Array:
        return np.sort(self._event_time, axis=1)

    @cached_property
    def _exit_order(self) -> Array:
        return np.sort(self._exit, axis=1)

    @cached_property
    def _last_exit(self) -> Array:
        return self._exit.max(axis=1)

    @cached_property
    def _entry_sums(self) -> Array:
        return self._by_arm(np.ascontiguousarray(self._entry))

    def _by_arm(self, values: Array) -> Array:
        """Sums over each arm's patients, shape (arms, trials)."""
        if self.conduct.allocation.is_simple:
            return np.stack([(values * (self._arms == arm)).sum(axis=1) for arm in range(self.conduct.arm_count)])
        if values.dtype == bool:  # single precision counts exactly up to 16 million
            return (self._membership.T.astype(np.float32) @ values.astype(np.float32).T).astype(np.int64)
        return self._membership.T @ values.T

    def _final_time(self, conduct: Conduct) -> Array:
        time = self._last_exit if conduct.end is None else np.minimum(self._last_exit, conduct.end)
        return time if conduct.events is None else np.minimum(time, self._event_order[:, conduct.events - 1])

    def _look_time(self, conduct: Conduct, at: float) -> Values:
        if conduct.counting == "time":
            return at
        if conduct.counting == "enrolled":
            return self._entry[:, int(at) - 1]
        return (self._event_order if conduct.counting == "events" else self._exit_order)[:, int(at) - 1]

    def at(self, conduct: Conduct, look: int) -> Snapshot:
        time, occurs = self._final_time(conduct), np.True_
        if look < conduct.final:
            planned = self._look_time(conduct, conduct.interims[look])
            time, occurs = np.minimum(planned, time), planned < time
        now = time[:, None]
        events = self._by_arm(self._event_time <= now)
        enrolled = self._by_arm(self._entry <= now)
        until = np.minimum(self._exit, now)
        np.maximum(until, self._entry, out=until)
        exposure = self._by_arm(until) - self._entry_sums
        exposure *= exposure > 1e-12 * self._entry_sums  # what is left of two equal sums is rounding
        arms = tuple(
            ArmData(n, total, n, n, exposure=each) for n, total, each in zip(enrolled, events, exposure, strict=True)
        )
        return Snapshot(arms, time, occurs, logrank=partial(self._logrank, time))

    def _logrank(self, time: Array, arm: int, hazard_ratio: float) -> Array:
        z = np.empty(self.trials)
        step = max(1, 40_000 // self.conduct.size)  # blocks that stay in the processor's cache
        for begin in range(0, self.trials, step):
            rows = slice(begin, begin + step)
            now, arms = time[rows, None], self._arms[rows] if len(self._arms) > 1 else self._arms
            followed, events = np.minimum(self._exit[rows], now) - self._entry[rows], self._event_time[rows] <= now
            if self.conduct.arm_count > 2:
                compared = (arms == 0) | (arms == arm)
                followed, events = followed * compared, events & compared
            z[rows] = logrank_z(followed, events, arms == arm, hazard_ratio)
        return z
