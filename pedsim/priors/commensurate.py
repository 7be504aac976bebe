"""The commensurate prior (Hobbs and others 2011): centred on the studies' parameter, with concentration k."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from pedsim.design.spec import priors as specs
from pedsim.numerics import Array
from pedsim.numerics.quadrature import even_normal_rule
from pedsim.priors.families import BETA, GAMMA, NORMAL
from pedsim.priors.mixture import Mixture
from pedsim.priors.prior import Prior, Setting

# A k this many times the studies' size adds under 0.1% to the prior's variance, and is treated as that.
_LARGEST_K = 1000.0


def commensurate(spec: specs.Commensurate, setting: Setting) -> Prior:
    initial = setting.build(spec.initial, "initial")
    x, y = setting.data(spec.data)
    centre = initial.mixture.updated(x.sum(), y.sum())
    shape = spec.concentration.shape
    k, shares = _concentrations(shape, spec.concentration.rate)
    if setting.family is NORMAL:
        # mean ~ N(theta0, 1 / k), and theta0 is normal, so the variances add.
        means, variances = NORMAL.moments(centre.p, centre.q)
        precisions = 1 / (variances[:, None] + 1 / k)
        full = Mixture(
            NORMAL, np.outer(centre.shares, shares).ravel(), (means[:, None] * precisions).ravel(), precisions.ravel()
        )
        reason = f"a concentration of shape {shape:g} puts so much weight near 0 that its tails are very heavy"
        prior = Prior.reduced(
            NORMAL, full, tuple((name, reason) for name, limit in (("mean", 0.5), ("sd", 1)) if shape <= limit)
        )
    else:
        parts = [
            (share * k_share, _around(a, b, float(np.clip(one_k, 1e-12, _LARGEST_K * (a + b)))))
            for share, a, b in zip(centre.shares, centre.p, centre.q, strict=True)
            for one_k, k_share in zip(k, shares, strict=True)
        ]
        prior = Prior.reduced(BETA, Mixture.joined(parts))
    return replace(prior, warnings=initial.warnings + prior.warnings)


def _concentrations(shape: float, rate: float) -> tuple[Array, Array]:
    """The trapezoid rule in log k. A small shape has mass far below any grid, which goes to the lowest node."""
    low, high = GAMMA.link_quantile(shape, rate, np.array([-9.0, 7.5]))
    low = max(low, high - 50)
    log_k = np.linspace(low, high, int((high - low) / min(0.5, 0.6 / np.sqrt(shape))) + 2)
    shares = np.exp(GAMMA.link_log_density(shape, rate, log_k)) * (log_k[1] - log_k[0])
    shares[0] = shares[0] / 2 + GAMMA.link_cdf(shape, rate, low)
    return np.exp(log_k), shares / shares.sum()


def _around(a: float, b: float, k: float) -> Mixture:
    """Beta(k p0, k (1 - p0)) mixed over p0 ~ Beta(a, b), on nodes closer together than a component is wide."""
    spacing = min(0.5, 0.8 * np.sqrt((a + b) / k))
    nodes, shares = even_normal_rule(int(14 / spacing) + 1, 7.0)
    eta = np.clip(BETA.link_quantile(a, b, nodes), -60, 60)
    return Mixture(BETA, shares, k * expit(eta), k * expit(-eta))
