"""Trials drawn as sums: one draw per arm for all the patients between two looks."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from pedsim.endpoints.base import OutcomeEndpoint
from pedsim.endpoints.cohorts.base import Cohort, trials_within
from pedsim.endpoints.conduct import Conduct
from pedsim.endpoints.data import ArmData, Snapshot
from pedsim.numerics import Values


class GroupCohort(Cohort):
    endpoint: OutcomeEndpoint

    @staticmethod
    def shared_part(conduct: Conduct) -> Conduct:
        return conduct

    @staticmethod
    def chunk_size(conduct: Conduct) -> int:
        return trials_within(1_000_000, (conduct.final + 1) * conduct.arm_count, 25_000)

    def _draw(self) -> None:
        # Looks are drawn when first asked for: once every trial has stopped, the rest never are.
        # A copy draws them, since a cycle would keep every finished chunk's arrays until the next collection.
        self._coming = copy(self)._looks()
        self._snapshots: list[Snapshot] = []

    def at(self, conduct: Conduct, look: int) -> Snapshot:
        while len(self._snapshots) <= look:
            self._snapshots.append(next(self._coming))
        return self._snapshots[look]

    def _looks(self) -> Iterator[Snapshot]:
        conduct = self.conduct
        arms = [_ArmSums(self, arm) for arm in range(conduct.arm_count)]
        for finished, (time, enrolled) in zip(self._finished_by_arm(), self._clock(), strict=True):
            by_arm = conduct.allocation.counts(enrolled) if conduct.follow_up else finished
            yield Snapshot(
                tuple(arm.extended(*counts) for arm, *counts in zip(arms, finished, by_arm, strict=True)), time
            )

    def _finished_by_arm(self) -> Iterator[list[Values]]:
        conduct = self.conduct
        if not conduct.allocation.is_simple:
            yield from ([np.int64(n) for n in counts] for counts in conduct.planned_counts)
            return
        rng, before = self.streams.of("arms"), 0
        counts = np.zeros((conduct.arm_count, self.trials), dtype=np.int64)
        for look in conduct.planned:
            counts = counts + rng.multinomial(look.finished - before, conduct.allocation.shares, self.trials).T
            before = look.finished
            yield list(counts)

    def _clock(self) -> Iterator[tuple[Values, Values]]:
        """Each look's time, and the number enrolled by then."""
        conduct, accrual = self.conduct, self.conduct.accrual
        if accrual is None or accrual.is_even:
            yield from ((look.time, look.enrolled) for look in conduct.planned)
            return
        # On the clock of expected arrivals, the gap between the m-th and n-th patient is Gamma(n - m).
        rng, counts = self.streams.of("arrivals"), np.array([look.finished for look in conduct.planned])
        arrivals = np.cumsum([rng.standard_gamma(gap, self.trials) for gap in np.diff(counts, prepend=0)], axis=0)
        trials, last = np.arange(self.trials), conduct.final
        latest, asked, enrolled = (
            np.zeros(self.trials, dtype=np.intp),
            np.zeros(self.trials),
            np.zeros(self.trials, dtype=np.int64),
        )
        for look in range(last + 1):
            time = accrual.time_of(arrivals[look]) + conduct.follow_up
            if not conduct.follow_up or look == last:
                yield time, counts[look]
                continue
            now = np.maximum(accrual.expected_by(time), arrivals[look])
            while (moves := (latest < last) & (arrivals[np.minimum(latest + 1, last), trials] <= now)).any():
                latest = latest + moves
            # Those between two drawn arrivals came at uniform times; the earlier look has already placed some.
            following = np.minimum(latest + 1, last)
            start, known = np.maximum(arrivals[latest, trials], asked), np.maximum(counts[latest], enrolled)
            share = np.where(latest < last, (now - start) / (arrivals[following, trials] - start), 0)
            enrolled, asked = (
                known + rng.binomial(np.maximum(counts[following] - 1 - known, 0), np.clip(share, 0, 1)),
                now,
            )
            yield time, enrolled


class _ArmSums:
    """One arm's running statistics."""

    def __init__(self, cohort: GroupCohort, arm: int) -> None:
        self.cohort = cohort
        self.value, self.sd = cohort.drawn.values[arm], cohort.drawn.sds[arm]
        purposes = ["outcomes"] + ["dropout"] * (cohort.conduct.dropout > 0) + ["squares"] * cohort.with_squares
        self.rngs = {purpose: cohort.streams.of(purpose, arm) for purpose in purposes}
        self.finished: Values = 0
        self.n: Values = 0
        self.total: Values = 0
        self.squares: Values = 0.0 if cohort.with_squares else None

    def extended(self, finished: Values, enrolled: Values) -> ArmData:
        cohort = self.cohort
        new = finished - self.finished
        if cohort.conduct.dropout:
            new = self.rngs["dropout"].binomial(new, 1 - cohort.conduct.dropout, cohort.trials)
        total = cohort.endpoint.draw_total(self.rngs["outcomes"], new, self.value, self.sd, cohort.trials)
        if cohort.with_squares:
            within = 2 * self.sd**2 * self.rngs["squares"].standard_gamma(np.maximum(new - 1, 0) / 2, cohort.trials)
            pairs = self.n * new
            between = (self.total * new - total * self.n) ** 2 / np.maximum(pairs * (self.n + new + 0.0), 1)
            self.squares = self.squares + within + between
        total += self.total
        self.finished, self.total = finished, total
        self.n = self.n + new if cohort.conduct.dropout else finished
        return cohort.endpoint.summarized(self.n, total, enrolled, finished, self.squares)
