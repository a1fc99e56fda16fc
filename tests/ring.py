"""Max-cut on a ring of even length, as an SDPA file. Every edge can be cut."""


def ring(order):
    lines = [f"0 1 {i} {i} 0.5\n0 1 {i} {i % order + 1} -0.25\n{i} 1 {i} {i} 1" for i in range(1, order + 1)]
    return "\n".join([str(order), "1", str(order), " ".join(["1"] * order), *lines, ""])
