"""The peers' input: an edge list named by the first argument, and sampled ids as JSON on standard input."""

import json
import sys

import numpy as np
from scipy import sparse


def read() -> tuple[np.ndarray, sparse.csr_array, list[int]]:
    """The edges, the float64 transition matrix, and the sample. Nodes are numbered as they appear."""
    index: dict[str, int] = {}
    with open(sys.argv[1], encoding="utf-8") as lines:
        ends = [index.setdefault(name, len(index)) for line in lines for name in line.split()[:2]]
    edges = np.array(ends, dtype=np.int32).reshape(-1, 2)
    rows, columns = edges.ravel(), edges[:, ::-1].ravel()
    degree = np.bincount(rows)
    walk = sparse.csr_array((1 / degree[rows], (rows, columns)), shape=(len(index), len(index)))
    return edges, walk, [index[name] for name in json.load(sys.stdin)]
