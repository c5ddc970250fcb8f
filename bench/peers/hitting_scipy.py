"""Exact truncated hitting times from every node to a block of destinations: the paper's equation (2).

One thread, float32, warm, the median block. It selects no neighbors, and the columns of all nodes are
needed before one commute time is known, so this is a floor on the cost of exact lists in SciPy.
"""

import json
import statistics
import time

import numpy as np
import scipy
from scipy import sparse

import edge_list

HORIZON = 6
BLOCK = 32
FEWEST_BLOCKS = 9


def hitting_times(walk: sparse.csr_array, destinations: np.ndarray) -> np.ndarray:
    """h = 1 + P h, held at 0 in the destination. The first of the T rounds needs no product."""
    own = (destinations, np.arange(len(destinations)))
    times = np.ones((walk.shape[0], len(destinations)), dtype=np.float32)
    times[own] = 0
    for _ in range(HORIZON - 1):
        times = walk @ times
        times += 1
        times[own] = 0
    return times


def by_first_arrivals(walk: sparse.csr_array, destination: int) -> np.ndarray:
    """The same column another way, in float64: a first arrival at step t saves T - t steps."""
    arriving = np.zeros(walk.shape[0])
    arriving[destination] = 1
    times = HORIZON * (1 - arriving)
    for step in range(1, HORIZON):
        arriving = walk @ arriving
        arriving[destination] = 0
        times -= (HORIZON - step) * arriving
    return times


def main() -> None:
    _, exact_walk, sample = edge_list.read()
    walk = exact_walk.astype(np.float32)
    blocks = np.resize(sample, (max(FEWEST_BLOCKS, len(sample) // BLOCK), BLOCK))
    for block in blocks[:2]:
        hitting_times(walk, block)
    seconds, columns = [], []
    for block in blocks:
        start = time.perf_counter()
        times = hitting_times(walk, block)
        seconds.append(time.perf_counter() - start)
        columns.append(times[:, 0].copy())
    for block, column in zip(blocks, columns):
        # A hub's row adds thousands of float32 terms, each rounded.
        np.testing.assert_allclose(column, by_first_arrivals(exact_walk, block[0]), rtol=0, atol=5e-3)
    result = {
        "peer": f"SciPy {scipy.__version__}",
        "measure": f"exact truncated hitting times, T = {HORIZON}, without selecting neighbors",
        "msPerNode": 1000 * statistics.median(seconds) / BLOCK,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
