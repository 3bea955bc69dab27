"""Units for the states in which a system's matrices are balanced, whatever units it came in."""

import numpy as np

from impdwell.dynamics.arrays import Array

SWEEPS = 30


def balancing_scale(coupling: Array, inputs: Array) -> Array:
    """Powers of two d for which D^-1 `coupling` D is balanced. Both arguments are magnitudes.

    First the logs of the entries are brought as near to 0 as least squares can (Ward). That is
    independent of the given units even for triangular matrices, which plain balancing is not.
    Osborne's sweeps then undo the pull of entries that are merely tiny.
    """
    n, size = len(coupling), len(coupling) + inputs.shape[1]
    graph = np.zeros((size, size))
    graph[:n] = np.hstack([coupling, inputs])
    np.fill_diagonal(graph, 0)
    edges = (graph > 0).astype(float)
    logs = np.log2(np.where(graph > 0, graph, 1))
    laplacian = np.diag((edges + edges.T).sum(axis=1)) - edges - edges.T
    exponents = np.linalg.lstsq(laplacian, logs.sum(axis=1) - logs.sum(axis=0))[0][:n]
    with np.errstate(all="ignore"):
        for _ in range(SWEEPS):
            before = exponents.copy()
            for i in range(n):
                ratios = np.exp2(exponents - exponents[i])
                balance = np.linalg.norm(coupling[i] * ratios) / np.linalg.norm(
                    coupling[:, i] / ratios
                )
                if 0 < balance < np.inf:
                    exponents[i] += np.log2(balance) / 2
            if np.abs(exponents - before).max() < 0.1:
                break
    return np.asarray(np.exp2(np.round(np.clip(exponents - exponents.mean(), -400, 400))))
