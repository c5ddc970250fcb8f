"""igraph's personalized PageRank from each sampled node: one thread, warm, the mean, without selecting."""

import json
import time

import igraph
import numpy as np

import edge_list

DAMPING = 0.85


def main() -> None:
    edges, walk, sample = edge_list.read()
    graph = igraph.Graph(n=walk.shape[0], edges=edges)
    graph.personalized_pagerank(damping=DAMPING, reset_vertices=sample[0])
    seconds = 0.0
    for node in sample:
        start = time.perf_counter()
        scores = graph.personalized_pagerank(damping=DAMPING, reset_vertices=node)
        seconds += time.perf_counter() - start
        # PageRank is the one vector that a step with restart leaves as it is.
        stepped = DAMPING * (walk.T @ np.array(scores))
        stepped[node] += 1 - DAMPING
        np.testing.assert_allclose(scores, stepped, rtol=0, atol=1e-8)
    result = {
        "peer": f"igraph {igraph.__version__}",
        "measure": f"personalized PageRank, damping {DAMPING}, without selecting neighbors",
        "msPerNode": 1000 * seconds / len(sample),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
