"""Gaussian quadrature of a class's lengths: a few weighted points that have the same moments as many.

n nodes keep the first 2n - 1 moments of length, and are exact if the fish have no more than n lengths. Every other
trait is projected onto polynomials in length, which keeps its mean and its covariance with length.
"""

import numpy as np

from analysis.cohort.arrays import Floats

_SAME_CM = 1e-8  # lengths with a smaller standard deviation count as one
_SIGNS = np.array([[-1.0], [1.0]])


def reduced(millions: Floats, traits: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Replace points by fewer nodes.

    Args:
        millions: The numbers at each point, [point, class].
        traits: The points' traits, [trait, point, class]. The first is length.
        nodes: How many nodes to give each class.

    Returns:
        The numbers [node, class] and the traits [trait, node, class]. An empty class keeps a valid length.
    """
    total = millions.sum(axis=0)
    share = millions / np.maximum(total, 1e-300)
    share[0, total < 1e-300] = 1
    mean = np.einsum("pc,tpc->tc", share, traits)[:, None]
    node_share, from_mean = (_two_nodes if nodes == 2 else _lanczos)(share, traits - mean, nodes)
    return total * node_share, mean + from_mean


def _two_nodes(share: Floats, from_mean: Floats, nodes: int) -> tuple[Floats, Floats]:
    """In closed form: the nodes are the roots of x^2 - (third moment / variance) x - variance."""
    cm = from_mean[0]
    weighted = share * cm
    covariance = np.einsum("pc,tpc->tc", weighted, from_mean)
    varies = covariance[0] > _SAME_CM**2
    variance = np.where(varies, covariance[0], 1.0)
    centre = (weighted * cm * cm).sum(axis=0) / (2 * variance)
    radius = np.sqrt(centre * centre + variance)
    node_share = np.maximum(0.5 - _SIGNS * (0.5 * centre / radius), 0)
    return node_share, (covariance * (varies / variance))[:, None] * (centre + _SIGNS * radius)


def _lanczos(share: Floats, from_mean: Floats, nodes: int) -> tuple[Floats, Floats]:
    """The method of Golub & Welsch: the nodes are the eigenvalues of length in the orthonormal polynomials."""
    root, cm = np.sqrt(share).T[:, None], from_mean[0].T[:, None]  # [class, 1, point]
    basis = np.zeros((len(root), nodes, len(share)))
    basis[:, :1] = root
    for degree in range(1, nodes):
        vector = cm * basis[:, degree - 1 : degree]
        for _ in range(2):  # once leaves too much rounding error when lengths are close
            vector -= (vector @ basis.swapaxes(1, 2)) @ basis
        norm = np.sqrt(vector @ vector.swapaxes(1, 2))
        basis[:, degree : degree + 1] = vector / np.where(norm > _SAME_CM, norm, np.inf)
    node_cm, vectors = np.linalg.eigh((basis * cm) @ basis.swapaxes(1, 2))
    node_root = vectors[:, 0]
    projected = (from_mean.transpose(2, 0, 1) * root) @ basis.swapaxes(1, 2) @ vectors  # [class, trait, node]
    projected /= np.where(np.abs(node_root) > 1e-9, node_root, np.inf)[:, None]
    projected[:, 0] = node_cm
    return np.square(node_root).T, projected.transpose(1, 2, 0)
