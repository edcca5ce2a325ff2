"""The models' definitions, integrated numerically with none of their closed forms."""

import itertools

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def density(x, scale):
    return np.exp(-np.abs(x) / scale) / (2 * scale)


def tail(x, scale):
    half = np.exp(-np.abs(x) / scale) / 2
    return np.where(x >= 0, half, 1 - half)


def rule(edges):
    """Gauss-Legendre nodes and weights over the panels between edges, along the last axis."""
    low, width = edges[..., :-1, None], np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (low + width * (_NODES + 1) / 2).reshape(shape), (width * _WEIGHTS / 2).reshape(shape)


def convolve(f, g, u, scales):
    """The integral of f(x)·g(u − x), with panels that grow away from the kinks at 0 and u."""
    u = np.asarray(u, dtype=float)[..., None]
    reach = np.geomspace(min(scales), 45 * max(scales), 12)
    steps = np.concatenate([-reach, [0], reach])
    x, weights = rule(np.sort(np.concatenate([steps + 0 * u, steps + u], axis=-1)))
    return (f(x) * g(u - x) * weights).sum(axis=-1)


def sum_density(x, a, b):
    return convolve(lambda y: density(y, a), lambda y: density(y, b), x, (a, b))


def sum_tail(u, a, b, c, d=None):
    """The chance that three or four independent double exponential errors sum to more than u."""

    def rest(x):
        return tail(x, c) if d is None else convolve(lambda y: density(y, c), lambda y: tail(y, d), x, (c, d))

    return convolve(lambda x: sum_density(x, a, b), rest, u, (a, b, c, d or c))


def integral(f, *edges):
    return sum(float(f(x) @ w) for x, w in (rule(np.array(panel)) for panel in itertools.pairwise(edges)))
