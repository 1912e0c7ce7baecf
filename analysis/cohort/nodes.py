"""Gaussian quadrature of a class's sizes: a few weighted points, or nodes, that have the same moments as many.

n nodes keep the first 2n - 1 moments of one trait, and are exact if it has no more than n values. Every other trait
is projected onto polynomials in that one, which keeps its mean and the covariance of the two.
"""

import numpy as np

from analysis.cohort.arrays import Floats

_SAME = 1e-8  # values with a smaller standard deviation count as one
_SIGNS = np.array([[-1.0], [1.0]])


def reduced(millions: Floats, traits: Floats, by: int, count: int) -> tuple[Floats, Floats]:
    """Replace points by fewer nodes.

    Args:
        millions: The numbers at each point, [point, class].
        traits: The points' traits, [trait, point, class].
        by: The trait whose moments are kept.
        count: How many nodes to give each class.

    Returns:
        The numbers [node, class] and the traits [trait, node, class]. An empty class keeps valid traits.
    """
    total, share, mean = _means(millions, traits)
    node_share, from_mean = _nodes(share, traits - mean, by, count)
    return total * node_share, mean + from_mean


def crossed(
    millions: Floats, traits: Floats, first: tuple[int, int], second: tuple[int, int]
) -> tuple[Floats, Floats]:
    """As `reduced`, for two traits, each given as (by, count).

    Every node of the first is paired with every node of what the first leaves unexplained in the second.
    """
    total, share, mean = _means(millions, traits)
    first_share, first_traits, explained = _lanczos(share, traits - mean, *first)
    second_share, second_traits = _nodes(share, traits - mean - explained, *second)
    paired = (first_traits[:, :, None] + second_traits[:, None]).reshape(len(traits), -1, len(total))
    return total * (first_share[:, None] * second_share).reshape(-1, len(total)), mean + paired


def _means(millions: Floats, traits: Floats) -> tuple[Floats, Floats, Floats]:
    total = millions.sum(axis=0)
    share = millions / np.maximum(total, 1e-300)
    if (empty := total < 1e-300).any():
        share[:, empty] = np.arange(len(share))[:, None] == 0
    return total, share, np.einsum("pc,tpc->tc", share, traits)[:, None]


def _nodes(share: Floats, from_mean: Floats, by: int, count: int) -> tuple[Floats, Floats]:
    if count != 2:
        return _lanczos(share, from_mean, by, count)[:2]
    # Two nodes are the roots of x^2 - (third moment / variance) x - variance.
    x = from_mean[by]
    weighted = share * x
    covariance = np.einsum("pc,tpc->tc", weighted, from_mean)
    varies = covariance[by] > _SAME**2
    variance = np.where(varies, covariance[by], 1.0)
    centre = (weighted * x * x).sum(axis=0) / (2 * variance)
    radius = np.sqrt(centre * centre + variance)
    node_share = np.maximum(0.5 - _SIGNS * (0.5 * centre / radius), 0)
    return node_share, (covariance * (varies / variance))[:, None] * (centre + _SIGNS * radius)


def _lanczos(share: Floats, from_mean: Floats, by: int, count: int) -> tuple[Floats, Floats, Floats]:
    """The nodes are the eigenvalues of the trait in the basis of its orthonormal polynomials (Golub & Welsch 1969).

    Returns the nodes' shares and traits, and the polynomials' fit to the traits at the points.
    """
    root, x = np.sqrt(share).T[:, None], from_mean[by].T[:, None]  # [class, 1, point]
    basis = np.zeros((len(root), count, len(share)))
    basis[:, :1], transposed = root, basis.swapaxes(1, 2)
    for degree in range(1, count):
        vector = x * basis[:, degree - 1 : degree]
        for _ in range(2):  # once leaves too much rounding error when values are close
            vector -= (vector @ transposed) @ basis
        norm = np.sqrt(vector @ vector.swapaxes(1, 2))
        basis[:, degree : degree + 1] = vector / np.where(norm > _SAME, norm, np.inf)
    node_x, vectors = np.linalg.eigh((basis * x) @ transposed)
    node_root = vectors[:, :1]
    coefficients = (from_mean.transpose(2, 0, 1) * root) @ transposed  # [class, trait, degree]
    at_nodes = coefficients @ vectors / np.where(np.abs(node_root) > 1e-9, node_root, np.inf)
    at_nodes[:, by] = node_x
    at_points = coefficients @ basis / np.where(root > 1e-9, root, np.inf)
    return np.square(node_root[:, 0]).T, at_nodes.transpose(1, 2, 0), at_points.transpose(1, 2, 0)
