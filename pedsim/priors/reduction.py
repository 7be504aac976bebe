"""A prior with many components, or none that are conjugate, as a few conjugate ones."""

import numpy as np

from pedsim.numerics import Array
from pedsim.numerics.quadrature import log_sum_exp, normalized
from pedsim.priors.density import Density
from pedsim.priors.families import NORMAL, Family
from pedsim.priors.fit_target import Target, target_of
from pedsim.priors.mixture import Mixture

GOOD_ENOUGH = 3e-4
MOST_COMPONENTS = 16


def _fit(target: Target, parameters: Array, weights: Array, steps: int) -> tuple[Array, float]:
    """Levenberg-Marquardt on the weighted error of the log density. Returns the parameters and their loss."""

    def evaluate(candidate: Array) -> tuple[Array, Array, Array]:
        logs = target.component_logs(candidate)
        total = log_sum_exp(logs)
        return logs, total, weights * (total - target.log_density)

    logs, total, residuals = evaluate(parameters)
    damping, nudge, stalls = 1e-3, 1e-6, 0
    for _ in range(steps):
        membership = np.exp(logs - total)
        rows = [membership - normalized(parameters[0])[:, None]]
        for kind in (1, 2):
            moved = parameters.copy()
            moved[kind] += nudge
            rows.append(membership * (target.component_logs(moved) - logs) / nudge)
        jacobian = np.nan_to_num(np.concatenate(rows)) * weights
        normal, gradient, loss = jacobian @ jacobian.T, jacobian @ residuals, residuals @ residuals
        for _ in range(12):
            ridge = damping * np.diag(np.diag(normal) + 1e-4 * np.diag(normal).max() + 1e-300)
            step = np.linalg.solve(normal + ridge, gradient).reshape(parameters.shape)
            candidate = parameters - step / max(1.0, np.abs(step).max() / 2)
            trial = evaluate(candidate)
            if trial[2] @ trial[2] < loss:
                parameters, (logs, total, residuals) = candidate, trial
                damping = max(damping / 6, 1e-12)
                break
            damping *= 5
        stalls = 0 if residuals @ residuals < loss * (1 - 5e-3) else stalls + 1
        if stalls == 3:
            break
    return parameters, float(np.nan_to_num(residuals @ residuals, nan=np.inf))


def _one_more(target: Target, parameters: Array, weights: Array) -> list[Array]:
    """Starting points with one more component: a wider one, one where the fit is thinnest, and the largest split."""
    total = log_sum_exp(target.component_logs(parameters))
    log_shares = np.log(normalized(parameters[0]))
    base = np.vstack([log_shares, parameters[1:]])
    widest, largest = parameters[2].argmax(), log_shares.argmax()
    thinnest = (weights * (target.log_density - total)).argmax()
    place = (target.eta[thinnest] - target.centre) / target.scale
    width = 0.5 + 0.3 * abs(place)
    patch = [target.log_density[thinnest] + np.log(0.5 * width * target.scale), place, np.log(width)]
    split = np.column_stack([base, base[:, largest] + [-0.7, 0.1, -0.25]])
    split[:, largest] += [-0.7, -0.1, 0.15]
    return [np.column_stack([base, base[:, widest] + [-2.5, 0, 0.6]]), np.column_stack([base, patch]), split]


def _fresh_starts(count: int) -> list[Array]:
    """Components side by side, and components one inside another."""
    places = np.linspace(-1, 1, count)
    side_by_side = [-3 * places**2, 1.2 * places, 0 * places - 0.1]
    return [np.array(side_by_side), np.array([-2.5 * (places + 1), 0.1 * places, 0.6 * places + 0.3])]


def reduce(family: Family, full: Mixture) -> tuple[Mixture, float]:
    """The fewest components whose error is below `GOOD_ENOUGH`, or else the best found; and that error."""
    sds = np.sqrt(full.family.link_moments(full.p, full.q)[1])
    diffuse = sds > (300 / (full.shares @ (1 / sds)) if family is NORMAL else 100)
    share = full.shares[diffuse].sum()
    if full.family is not family or share < 1e-3:
        return _reduce(Density(family, (full,)))
    # Very diffuse components are all but level wherever data can fall, so one with the same height stands for them.
    shares, p, q = full.shares[diffuse] / share, full.p[diffuse], full.q[diffuse]
    level = (shares @ np.sqrt(q)) ** 2 if family is NORMAL else shares @ q
    rest = Mixture.single(family, shares @ (p / q) * level if family is NORMAL else shares @ p, level)
    if diffuse.all():
        return rest, 0.0
    core = Mixture(family, full.shares[~diffuse] / full.shares[~diffuse].sum(), full.p[~diffuse], full.q[~diffuse])
    mixture, error = _reduce(Density(family, (core,)))
    return Mixture.joined([(1 - share, mixture), (share, rest)]), error


def _reduce(density: Density) -> tuple[Mixture, float]:
    target = target_of(density)
    weights = np.sqrt(target.own_posteriors.mean(axis=1))
    parameters, loss = _fit(target, np.zeros((3, 1)), weights, 30)
    best, best_error = parameters, target.error(parameters)
    while best_error > GOOD_ENOUGH and parameters.shape[1] < MOST_COMPONENTS:
        tried = [_fit(target, start, weights, 5) for start in _one_more(target, parameters, weights)]
        parameters, new_loss = _fit(target, min(tried, key=lambda fit: fit[1])[0], weights, 40)
        if new_loss > loss / 2:  # a sign of a local minimum, or of a component that has died
            afresh = [_fit(target, start, weights, 60) for start in _fresh_starts(parameters.shape[1])]
            parameters, new_loss = min([(parameters, new_loss), *afresh], key=lambda fit: fit[1])
        loss = new_loss
        if (error := target.error(parameters)) < best_error:
            best, best_error = parameters, error
    return target.mixture(best[:, np.argsort(-best[0])]), best_error
