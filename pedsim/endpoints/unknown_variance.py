"""The posterior of a normal effect with the common variance integrated out.

Were the means' priors flat, the variance would be scaled-inverse-chi-squared with `df` degrees of freedom and scale
sum `squares`. A proper prior tilts that by the marginal likelihood of its observed mean. Given the variance, the
effect is a normal mixture, so over quadrature nodes for the variance it is a larger one.

A mild tilt takes a few Gauss-Laguerre nodes. Small samples and prior-data conflict, where the variance can have a long
tail or a second mode, take the trapezoid rule in its log. Each trial's rule depends on that trial alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from pedsim.endpoints.posteriors import PRECISE, NormalMixturePosterior, Posterior, normal_components
from pedsim.numerics import Array, Values
from pedsim.numerics.quadrature import gamma_rule, normalized
from pedsim.priors.families import NORMAL
from pedsim.priors.mixture import Mixture

_TAIL = 2e-7
_CELLS_AT_ONCE = 30_000  # so that the temporary arrays stay in the processor's cache
# Gauss-Laguerre rules: (nodes, the least df, the largest slope of the log tilt per SD of the log variance).
_GAUSS_RULES = ((4, 60, 0.25), (7, 14, 0.6))


@dataclass(frozen=True, eq=False)
class Mean:
    """An observed mean, whose variance is the common variance over `n`, and the prior on its true value."""

    prior: Mixture
    observed: Array
    n: Array

    def flattened(self, shape: tuple[int, ...]) -> "Mean":
        prior = self.prior.filled()
        if prior.p.ndim > 1:
            arrays = prior.against(np.broadcast_to(0, shape))
            prior = Mixture(NORMAL, *(np.broadcast_to(a, (prior.size, *shape)).reshape(prior.size, -1) for a in arrays))
        return Mean(prior, *(np.broadcast_to(values, shape).ravel() for values in (self.observed, self.n)))

    def take(self, rows: Array) -> "Mean":
        return Mean(self.prior.take(rows) if self.prior.p.ndim > 1 else self.prior, self.observed[rows], self.n[rows])

    def conflict(self) -> tuple[Array, Array]:
        """For each component: the squared distance to the observed mean, and its variance. A flat one has no distance."""
        _, p, q = self.prior.against(self.observed)
        return np.where((q > 0) & (self.n > 0), (self.observed - p / q) ** 2, 0), 1 / q


class VarianceIntegral(Posterior):
    def __init__(
        self, means: list[Mean], treated: int, control: int | None, squares: Array, df: Array, shape: tuple[int, ...]
    ) -> None:
        self.means = [mean.flattened(shape) for mean in means]
        self.treated, self.control, self.shape = treated, control, shape
        self.squares, self.df = (np.broadcast_to(values, shape).ravel().astype(float) for values in (squares, df))
        self._kept: list[tuple[Array, NormalMixturePosterior]] | None = None

    def cdf(self, effect: Values) -> Array:
        effects = np.broadcast_to(effect, self.shape).ravel() if np.ndim(effect) else None
        return self._each(lambda part, rows: part.cdf(effect if effects is None else effects[rows]))

    def mean(self) -> Array:
        return self._each(lambda part, _: part.mean())

    def moments(self) -> tuple[Array, Array]:
        return self.mean(), self._each(lambda part, _: part.moments()[1])

    def quantile(self, probability: float, tolerance: float = PRECISE) -> Array:
        return self._each(lambda part, _: part.quantile(probability, tolerance))

    def _each(self, read: Callable[[NormalMixturePosterior, Array], Array]) -> Array:
        result = np.full(len(self.df), np.nan)
        parts = self._kept or ((rows, self._posterior(rows, *rule)) for rows, *rule in self._rules())
        kept: list[tuple[Array, NormalMixturePosterior]] = []
        cells = 0
        for rows, part in parts:
            result[rows] = read(part, rows)
            cells += part.centres.size
            kept += [(rows, part)] * (cells < 1_000_000)
        self._kept = kept if cells < 1_000_000 else None
        return result.reshape(self.shape)

    def _posterior(self, rows: Array, precision: Array, log_weights: Array) -> NormalMixturePosterior:
        """`precision` and `log_weights` have shape (nodes, trials)."""
        updated = {}
        for position, mean in enumerate(each.take(rows) for each in self.means):
            y = mean.n * precision
            if not mean.prior.is_flat:
                log_weights = log_weights + _log_tilt(mean, y)
            if position in (self.treated, self.control):
                updated[position] = mean.prior.updated(mean.observed * y, y)
        control = None if self.control is None else updated[self.control]
        shares, centres, variances = normal_components(updated[self.treated], control)
        weights = normalized(log_weights)
        shares = weights if len(centres) == 1 else weights * shares
        return NormalMixturePosterior(*(a.reshape(-1, len(rows)) for a in (shares, centres, np.sqrt(variances))))

    def variance_nodes(self) -> Iterator[tuple[Array, Array, Array]]:
        """Trials, and for each the nodes and weights, shape (nodes, trials), of the variance's posterior."""
        for rows, precision, log_weights in self._rules():
            for mean in (each.take(rows) for each in self.means if not each.prior.is_flat):
                log_weights = log_weights + _log_tilt(mean, mean.n * precision)
            yield rows, 1 / precision, normalized(log_weights)

    def _rules(self) -> Iterator[tuple[Array, Array, Array]]:
        """Blocks of trials, each with its nodes for the precision and the logs of their weights."""
        variance = self.squares / self.df
        misfit, slope, widest = np.zeros((3, len(variance)))
        for mean in (each for each in self.means if not each.prior.is_flat):
            distance, prior_variance = mean.conflict()
            total = prior_variance + variance / mean.n
            z_squared = np.where(mean.n > 0, distance / total, 0)
            misfit += z_squared.max(axis=0)
            slope += np.where(mean.n > 0, variance / mean.n / total * np.maximum(z_squared, 1) / 2, 0).max(axis=0)
            widest += mean.n * distance.max(axis=0)
        slope *= np.sqrt(2 / self.df)
        dfs, df_index = np.unique(self.df, return_inverse=True)
        components = int(np.prod([self.means[at].prior.size for at in (self.treated, self.control) if at is not None]))
        left = np.isfinite(variance)
        for nodes, least_df, largest_slope in _GAUSS_RULES:
            suited = left & (self.df >= least_df) & (slope <= largest_slope) & (misfit <= 0.75 * self.df)
            left &= ~suited
            if suited.any():
                table = np.array([gamma_rule(nodes, df / 2) for df in dfs]).transpose(1, 2, 0)
                points, log_weights = np.ascontiguousarray(table[0]), np.log(table[1])
                for rows in _blocks(np.flatnonzero(suited), nodes * components):
                    which = df_index[rows]
                    yield rows, points.take(which, axis=1) * (2 / self.squares[rows]), log_weights.take(which, axis=1)
        if left.any():
            yield from self._trapezoid_rules(np.flatnonzero(left), widest, dfs, df_index, components)

    def _trapezoid_rules(
        self, trials: Array, widest: Array, dfs: Array, df_index: Array, components: int
    ) -> Iterator[tuple[Array, Array, Array]]:
        # The posterior lies between the one that counts every mean as an observation with no error,
        # and the one that blames all of the means' distance from their priors on the variance.
        most_df = dfs + len(self.means)
        squares, which = self.squares[trials], df_index[trials]
        low = np.log(squares) - np.log(2 * gammainccinv(most_df / 2, _TAIL))[which]
        high = np.log(squares + widest[trials]) - np.log(np.maximum(2 * gammaincinv(dfs / 2, _TAIL), 1e-100))[which]
        step = np.minimum(0.7, np.sqrt(2 / most_df))[which]
        counts = (2 ** (np.ceil(2 * np.log2(np.clip((high - low) / step, 8, 8192))) / 2)).astype(int) + 1
        for count in np.unique(counts):
            for members in _blocks(np.flatnonzero(counts == count), count * components):
                rows = trials[members]
                log_variance = low[members] + (high - low)[members] * np.linspace(0, 1, count)[:, None]
                precision = np.exp(-log_variance)
                yield rows, precision, -0.5 * (self.df[rows] * log_variance + self.squares[rows] * precision)


def _blocks(rows: Array, cells_each: int) -> Iterator[Array]:
    step = max(16, _CELLS_AT_ONCE // cells_each)
    return (rows[begin : begin + step] for begin in range(0, len(rows), step))


def _log_tilt(mean: Mean, precision: Array) -> Array:
    """The log marginal likelihood of the observed mean, whose precision has shape (nodes, trials)."""
    prior = mean.prior
    if prior.p.shape == (1,) and mean.n.all():  # the usual case, in fewer passes over the array
        variance = 1 / prior.q[0] + 1 / precision
        return -0.5 * (np.log(variance) + (mean.observed - prior.p[0] / prior.q[0]) ** 2 / variance)
    tilt = prior.log_marginal(mean.observed * precision, precision)
    return np.where(prior.q[0] > 0, tilt, 0.0)
