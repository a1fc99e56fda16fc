"""Families of problems that can be made at any size."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks import families
from benchmarks.families import Fields
from solvers.problems.stack import MatrixStack

PRODUCTS, MACHINES, ROUTE = 24, 8, 5
BLOCK, ZONES = 6, 8


def production_plan(rng: Generator, nonzeros: int) -> Fields:
    """Each period makes and stocks products to meet its demand, on shared machines that can work overtime."""
    periods = max(2, nonzeros // (PRODUCTS * (ROUTE + 3) + MACHINES))
    routes = rng.permuted(np.tile(np.arange(MACHINES) < ROUTE, (PRODUCTS, 1)), axis=1).T
    hours = routes * rng.uniform(0.5, 2, routes.shape)
    season = 1 + 0.4 * np.sin(2 * np.pi * np.arange(periods) / 52)
    demand = (season[:, None] * rng.uniform(5, 15, (periods, PRODUCTS))).ravel()
    made, shifts = sp.eye_array(len(demand)), sp.eye_array(periods * MACHINES)
    carried = sp.eye_array(len(demand), k=-PRODUCTS) - made
    used = sp.kron(sp.eye_array(periods), sp.csr_array(hours), format="csr")
    capacity = np.tile(11 * hours.sum(axis=1), periods)
    return {
        "kind": "lp",
        "c": np.r_[rng.uniform(8, 12, len(demand)), rng.uniform(0.1, 0.5, len(demand)), np.full(len(capacity), 5.0)],
        "A": sp.block_array([[made, carried, None], [used, None, -shifts]], format="csr"),
        "row_lower": np.r_[demand, np.full(len(capacity), -np.inf)],
        "row_upper": np.r_[demand, capacity],
    }


def transport(rng: Generator, nonzeros: int) -> Fields:
    """Between as many sources as sinks, stated as a modelling tool does: the variables' bounds are rows."""
    n = max(2, round(np.sqrt(nonzeros / 3)))
    distances = np.linalg.norm(rng.random((n, 1, 2)) - rng.random((1, n, 2)), axis=2)
    ones, each = sp.csr_array(np.ones((1, n))), sp.eye_array(n)
    A = sp.vstack([sp.kron(each, ones), sp.kron(ones, each), -sp.eye_array(n * n)], format="csr")
    b = np.r_[np.full(2 * n, 1 / n), np.zeros(n * n)]
    return {"kind": "conic", "c": distances.ravel(), "A": A, "b": b, "cones": {"zero": 2 * n, "nonnegative": n * n}}


def dispatch(rng: Generator, nonzeros: int) -> Fields:
    """A ring of zones, hour by hour, each with gas, wind, a battery and a line to the next. The wind farms' and the
    batteries' sizes are variables too, which makes dense columns. A year is about 1,100,000 nonzeros."""
    hours = max(2, nonzeros // (ZONES * 16))
    time, now, zones = np.arange(hours), sp.eye_array(hours * ZONES), sp.eye_array(ZONES)
    load = (1 + 0.3 * np.sin(2 * np.pi * time / 24))[:, None] * rng.uniform(0.8, 1.2, (hours, ZONES))
    wind = np.clip(
        0.35 + 0.3 * np.sin(time[:, None] / rng.uniform(9, 30, ZONES)) + rng.normal(0, 0.05, load.shape), 0.01, 1
    )
    sizes = sp.kron(sp.csr_array(np.ones((hours, 1))), zones)
    lines = sp.kron(sp.eye_array(hours), sp.eye_array(ZONES, k=1) + sp.eye_array(ZONES, k=1 - ZONES) - zones)
    change = now - sp.eye_array(hours * ZONES, k=-ZONES)
    # The columns: gas, wind, charging, discharging, stored energy, flows, and the two sizes.
    A = sp.block_array(
        [
            [now, now, -now, now, None, lines, None, None],
            [None, None, -0.9 * now, now, change, None, None, None],
            [None, now, None, None, None, None, -sp.diags_array(wind.ravel()) @ sizes, None],
            [None, None, None, None, now, None, None, -sizes],
            [change, None, None, None, None, None, None, None],
        ],
        format="csr",
    )

    def by_column(hourly: list[float], each_size: list[float]) -> np.ndarray:
        return np.r_[np.repeat(hourly, load.size), np.repeat(each_size, ZONES)]

    costs = by_column([60, 0, 0.1, 0.1, 0, 0], [15.0 * hours, 1.5 * hours])
    return {
        "kind": "lp",
        "c": costs * rng.uniform(0.9, 1.1, len(costs)),
        "A": A,
        "row_lower": np.r_[load.ravel(), np.repeat([0, -np.inf, -np.inf, -0.5], load.size)],
        "row_upper": np.r_[load.ravel(), np.repeat([0, 0, 0], load.size), np.where(time.repeat(ZONES), 0.5, 2)],
        "lower": by_column([0, 0, 0, 0, 0, -0.4], [0, 0]),
        "upper": by_column([2, np.inf, 1, 1, np.inf, 0.4], [np.inf, np.inf]),
    }


def max_cut(rng: Generator, order: int) -> Fields:
    return families.max_cut(rng, order, order)


def _pins(order: int, lines: np.ndarray, others: np.ndarray) -> MatrixStack:
    return MatrixStack.from_triangles(len(lines), order, np.arange(len(lines)), lines, others, np.ones(len(lines)))


def sparse_max_cut(rng: Generator, order: int) -> Fields:
    """On a grid of 40 columns that is closed into a torus, with random weights of either sign."""
    nodes, ends = np.arange(order), np.r_[np.arange(order) + 1, np.arange(order) + 40] % order
    W = sp.coo_array((rng.normal(size=2 * order), (np.tile(nodes, 2), ends)), shape=(order, order))
    C = (sp.diags_array((W + W.T).sum(axis=1)) - W - W.T) / 4
    return {"kind": "sdp", "sense": "max", "C": C, "A": _pins(order, nodes, nodes), "b": np.ones(order)}


def banded_inequality(rng: Generator, order: int) -> Fields:
    """The cheapest changes to the three middle diagonals that make a matrix of eleven diagonals ⪰ 0."""
    nodes, upper = np.arange(order), sp.diags_array([rng.normal(size=order - k) for k in range(6)], offsets=range(6))
    F = _pins(order, np.r_[nodes, nodes[:-1]], np.r_[nodes, nodes[1:]])
    c = np.r_[rng.uniform(1, 2, order), rng.uniform(-0.5, 0.5, order - 1)]
    return {"kind": "lmi", "c": c, "F0": upper + upper.T, "F": F}


def chain_of_blocks(rng: Generator, count: int) -> Fields:
    """Each block has two constraints of its own and shares a third with the next. X = I is feasible."""
    i, j = np.triu_indices(BLOCK)
    each = np.arange(count)

    def stack(which: np.ndarray, blocks: np.ndarray, shift: float) -> MatrixStack:
        values = (rng.normal(size=(len(blocks), len(i))) + shift * (i == j)).ravel()
        rows, cols = ((BLOCK * blocks[:, None] + places).ravel() for places in (i, j))
        return MatrixStack.from_triangles(int(which.max()) + 1, BLOCK * count, which.repeat(len(i)), rows, cols, values)

    A = stack(np.r_[3 * each, 3 * each + 1, 3 * each + 2, 3 * each[:-1] + 2], np.r_[each, each, each, each[1:]], 0)
    b = np.bincount(A.which, A.values * (A.rows == A.cols))
    return {"kind": "sdp", "blocks": [BLOCK] * count, "C": stack(0 * each, each, 2 * BLOCK), "A": A, "b": b}


def noisy_correlation(rng: Generator, order: int) -> Fields:
    """A model of five factors, with noise on every entry."""
    loadings = rng.normal(size=(order, 5))
    loadings *= 0.9 / np.linalg.norm(loadings, axis=1, keepdims=True)
    upper = np.triu(loadings @ loadings.T + rng.uniform(-0.15, 0.15, (order, order)), 1)
    return {"kind": "correlation", "C": upper + upper.T + np.eye(order)}
