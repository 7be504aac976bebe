"""Power priors: the studies' likelihood raised to a weight that is fixed, estimated, or has a prior."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pedsim.design.spec import priors as specs
from pedsim.numerics import Array, Values
from pedsim.numerics.quadrature import even_normal_rule
from pedsim.numerics.roots import maximize
from pedsim.priors.families import BETA
from pedsim.priors.mixture import Mixture
from pedsim.priors.prior import Prior, Setting

_WEIGHTS_SCANNED = np.concatenate([[0.0], np.geomspace(1e-8, 1e-4, 4, endpoint=False), np.geomspace(1e-4, 1, 17)])


@dataclass(frozen=True, eq=False)
class Discounting:
    """An initial prior, and pooled studies (x, y) to add to it with a weight."""

    initial: Mixture
    x: float
    y: float

    def mixture(self, weight: Values) -> Mixture:
        return self.initial.updated(weight * self.x, weight * self.y)

    def jumps(self, precision: float) -> list[float]:
        return []


class EmpiricalBayes(Discounting):
    """The weight on [0, 1] that maximizes the marginal likelihood of the trial's data (Gravestock and Held 2017)."""

    def weight(self, x: Values, y: Values) -> Array:
        x, y = np.broadcast_arrays(x, y)
        if self.initial.is_flat:
            # The prior's variance, s^2 / weight, is best at (difference)^2 - se^2, and cannot go below s^2.
            excess = (x / y - self.x / self.y) ** 2 - 1 / y
            return np.where(y > 0, 1 / np.maximum(1, self.y * excess), 1.0)
        return maximize(lambda weight: self.mixture(weight).log_marginal(x, y), _WEIGHTS_SCANNED)


def power(spec: specs.Power, setting: Setting) -> Prior:
    initial = setting.build(spec.initial, "initial")
    x, y = setting.data(spec.data)
    if isinstance(spec.weight, specs.Beta):
        prior = _normalized(spec.weight, Discounting(initial.mixture, x.sum(), y.sum()))
    elif spec.weight == "empirical_bayes":
        adaptation = EmpiricalBayes(initial.mixture, x.sum(), y.sum())
        prior = Prior.conjugate(adaptation.mixture(1.0), adaptation)
    else:
        weights = np.asarray(spec.weight)
        prior = Prior.conjugate(initial.mixture.updated((weights * x).sum(), (weights * y).sum()))
    return replace(prior, warnings=initial.warnings + prior.warnings)


def _normalized(weight: specs.Beta, discounting: Discounting) -> Prior:
    """The mixture, over the weight's prior, of the power priors at each weight."""
    nodes, shares = even_normal_rule(141, 7.0)
    weights = np.maximum(expit(BETA.link_quantile(weight.a, weight.b, nodes)), 1e-30)
    each = discounting.mixture(weights).filled()
    full = Mixture(each.family, (each.shares * shares).ravel(), each.p.ravel(), each.q.ravel())
    # With a flat start the variance is proportional to the mean of 1 / weight.
    reason = f"with a flat initial prior and a = {weight.a:g}, weights near 0 give it very heavy tails"
    limits = (("mean", 0.5), ("sd", 1.0)) if discounting.initial.is_flat else ()
    return Prior.reduced(each.family, full, tuple((name, reason) for name, limit in limits if weight.a <= limit))
