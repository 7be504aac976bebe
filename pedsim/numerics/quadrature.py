"""Quadrature rules."""

from functools import cache

import numpy as np

from pedsim.numerics import Array


def _golub_welsch(diagonal: Array, off_diagonal: Array) -> tuple[Array, Array]:
    """Nodes, and weights that sum to 1, from the Jacobi matrix of a family of orthogonal polynomials."""
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal, 1) + np.diag(off_diagonal, -1))
    return nodes, vectors[0] ** 2


@cache
def uniform_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre on [0, 1]."""
    k = np.arange(1, count)
    nodes, weights = _golub_welsch(np.zeros(count), k / np.sqrt(4.0 * k**2 - 1))
    return (nodes + 1) / 2, weights


@cache
def normal_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite, for the mean of a function of a standard normal."""
    return _golub_welsch(np.zeros(count), np.sqrt(np.arange(1.0, count)))


@cache
def gamma_rule(count: int, shape: float) -> tuple[Array, Array]:
    """Generalized Gauss-Laguerre, for the mean of a function of Gamma(shape, 1)."""
    k = np.arange(float(count))
    return _golub_welsch(2 * k + shape, np.sqrt(k[1:] * (k[1:] + shape - 1)))


def even_normal_rule(count: int, reach: float) -> tuple[Array, Array]:
    """The trapezoid rule for a standard normal on +-reach. It copes with kinks better than Gauss-Hermite."""
    nodes = np.linspace(-reach, reach, count)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def panel_rule(edges: Array, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre with `count` nodes between each pair of neighbouring edges."""
    nodes, weights = uniform_rule(count)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


@cache
def running_integral(count: int) -> Array:
    """R such that (weights * f) @ R is the integral of f from a panel's start to each of its Gauss nodes."""
    nodes, _ = uniform_rule(count)
    x = 2 * nodes - 1
    legendre = [np.ones(count), x]
    for k in range(1, count):
        legendre.append(((2 * k + 1) * x * legendre[k] - k * legendre[k - 1]) / (k + 1))
    # Expand f in Legendre polynomials; the integral of P_k from -1 is (P_k+1 - P_k-1) / (2k + 1).
    higher = sum(np.outer(legendre[k], legendre[k + 1] - legendre[k - 1]) for k in range(1, count))
    return ((x + 1) + higher) / 2


def log_sum_exp(logs: Array, axis: int = 0) -> Array:
    top = logs.max(axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis)


def normalized(log_weights: Array) -> Array:
    """Weights that sum to 1 along the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)
