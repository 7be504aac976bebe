"""The one type under every prior and posterior: a finite mixture of members of a conjugate family."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pedsim.numerics import Array, Values
from pedsim.numerics.quadrature import normalized
from pedsim.priors.families import Family


@dataclass(frozen=True, eq=False)
class Mixture:
    """`shares`, `p` and `q` have shape (components, *batch), or broadcast to it: a batch holds many posteriors."""

    family: Family
    shares: Array
    p: Array
    q: Array

    @classmethod
    def single(cls, family: Family, p: float, q: float) -> "Mixture":
        return cls(family, np.ones(1), np.array([float(p)]), np.array([float(q)]))

    @classmethod
    def joined(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        return cls(
            parts[0][1].family,
            np.concatenate([share * part.shares for share, part in parts]),
            np.concatenate([part.p for _, part in parts]),
            np.concatenate([part.q for _, part in parts]),
        )

    @property
    def size(self) -> int:
        return len(self.shares)

    @property
    def is_flat(self) -> bool:
        return not self.q.any()

    def scaled(self, share: float) -> "Mixture":
        return Mixture(self.family, share * self.shares, self.p, self.q)

    def against(self, *data: Values) -> tuple[Array, Array, Array]:
        """The shares, p and q, with as many axes after the first as the data need."""
        axes = max(max(np.ndim(values) for values in data) + 1 - self.p.ndim, 0)
        shares, p, q = (a.reshape(a.shape[:1] + (1,) * axes + a.shape[1:]) for a in (self.shares, self.p, self.q))
        return shares, p, q

    def updated(self, x: Values, y: Values) -> "Mixture":
        """The posterior after data (x, y), as `families` defines them."""
        shares, p, q = self.against(x, y)
        if self.size > 1:
            shares = normalized(np.log(shares) + self.family.log_marginal(p, q, x, y))
        return Mixture(self.family, shares, p + x, q + y)

    def log_marginal(self, x: Values, y: Values) -> Array:
        shares, p, q = self.against(x, y)
        logs = self.family.log_marginal(p, q, x, y)
        return logs[0] if self.size == 1 else np.logaddexp.reduce(np.log(shares) + logs, axis=0)

    def filled(self) -> "Mixture":
        if self.shares.shape == self.p.shape == self.q.shape:
            return self
        return Mixture(self.family, *np.broadcast_arrays(self.shares, self.p, self.q))

    def take(self, index: Values) -> "Mixture":
        """Some members of a one-dimensional batch."""
        full = self.filled()
        return Mixture(self.family, *(array.take(index, axis=1) for array in (full.shares, full.p, full.q)))

    def average(self, values: Array) -> Array:
        """The mean over components of values of shape (components, *batch)."""
        return values[0] if self.size == 1 else (self.shares * values).sum(axis=0)

    def combine(self, means: Array, variances: Array) -> tuple[Array, Array]:
        """The mixture's mean and variance, from those of its components."""
        mean = self.average(means)
        return mean, variances[0] if self.size == 1 else self.average(variances + (means - mean) ** 2)

    def moments(self) -> tuple[Array, Array]:
        return self.combine(*self.family.moments(self.p, self.q))

    def link_cdf(self, eta: Values) -> Array:
        shares, p, q = self.against(eta)
        return (shares * self.family.link_cdf(p, q, eta)).sum(axis=0)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        component = rng.choice(self.size, size=count, p=self.shares / self.shares.sum())
        return self.family.draw(rng, self.p[component], self.q[component])
