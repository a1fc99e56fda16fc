"""A proof with no tolerance: bounds on the Lovász number of a cycle of seven, which bounds its Shannon capacity.

Lovász, "On the Shannon capacity of a graph", 1979.
"""

import json

import farkas
import numpy as np
from farkas.checker import check

n = 7
edges = [(i, (i + 1) % n) for i in range(n)]

# The largest sum of the entries of an X ⪰ 0 that has trace 1, and is 0 on the edges.
on_edges = [{"shape": [n, n], "rows": [i], "cols": [j], "values": [1], "symmetric": True} for i, j in edges]
problem = {
    "kind": "sdp",
    "sense": "max",
    "C": np.ones((n, n)).tolist(),
    "A": [np.eye(n).tolist(), *on_edges],
    "b": [1] + [0] * len(edges),
}
with farkas.Client() as client:
    result = client.solve(problem, prove=True)

# The checker trusts neither the server nor floating point.
print(check(json.dumps({"problem": problem, "status": result.status, "proof": result.proof})))
