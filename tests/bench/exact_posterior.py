"""The exact posterior of the paper's simulation, in dense double precision."""

import math
from functools import cache

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]

SIDE = 30
NOISE = 0.01


def neighbour(dx: int, dy: int) -> Array:
    """The matrix that fetches each cell's neighbour, with cells indexed x * SIDE + y."""
    identity = np.eye(SIDE)
    return np.kron(np.roll(identity, dx, axis=1), np.roll(identity, dy, axis=1)).astype(np.float64)


def adjacency() -> Array:
    return neighbour(1, 0) + neighbour(-1, 0) + neighbour(0, 1) + neighbour(0, -1)


@cache
def true_transition() -> Array:
    identity = np.eye(SIDE * SIDE)
    m = 0.01 * (adjacency() - 4 * identity)
    m += 0.3 / 2 * (neighbour(1, 0) - neighbour(-1, 0) - neighbour(0, 1) + neighbour(0, -1))
    return np.linalg.matrix_power(identity + m + m @ m / 2 + m @ m @ m / 6, 4)


def exact_posterior(readings: Array) -> tuple[Array, Array]:
    """Takes [step, node, draw] with NaN at the same cells in every draw.

    Returns the means [cell, draw] and the sd [cell] of those cells, by block elimination in time.
    """
    steps, nodes, _ = readings.shape
    hidden = np.isnan(readings[:, :, 0])
    f = true_transition()
    first, later = (np.linalg.matrix_power(c * np.eye(nodes) - adjacency(), 2) for c in (4, 10))
    coupling = later @ f
    ahead = f.T @ coupling
    inverses: list[Array] = []
    mean = np.nan_to_num(readings) / NOISE**2
    for k in range(steps):
        block = (later if k else first) + np.diag(~hidden[k] / NOISE**2) + ahead * (k + 1 < steps)
        if k:
            block -= coupling @ inverses[-1] @ coupling.T
            mean[k] += coupling @ mean[k - 1]
        inverses.append(np.linalg.inv(block))
        mean[k] = inverses[k] @ mean[k]
    covariance = inverses[-1]
    variance = np.tile(np.diag(covariance), (steps, 1))
    for k in reversed(range(steps - 1)):
        gain = inverses[k] @ coupling.T
        mean[k] += gain @ mean[k + 1]
        covariance = inverses[k] + gain @ covariance @ gain.T
        variance[k] = np.diag(covariance)
    return mean[hidden], np.sqrt(variance[hidden])


def gaussian_crps(mean: Array, sd: Array, values: Array) -> float:
    z = (values - mean) / sd
    erf = np.array([math.erf(own / math.sqrt(2)) for own in z])
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return float(np.mean(sd * (z * erf + 2 * density - 1 / math.sqrt(math.pi))))
