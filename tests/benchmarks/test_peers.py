"""Each peer's signs, packing and digits: its answers to easy problems must pass our check."""

import json
from multiprocessing import Pipe

import pytest

from benchmarks.capped import Caps, Stopwatch
from benchmarks.cases import Outcome, judge, unpack_case
from benchmarks.peers import PEERS
from benchmarks.peers.highs import solve_highs
from solvers import make_problem
from tests.servers import ROOT

EYE, SPLIT = [[1, 0], [0, 1]], [[1, 0], [0, -1]]
C = [[2, 1, 0.3, 0], [1, 3, -0.7, 0], [0.3, -0.7, 1, 0], [0, 0, 0, 5]]
TRACE = [[float(i == j) for j in range(4)] for i in range(4)]
LAST = [[float(i == j == 3) for j in range(4)] for i in range(4)]
BLOCKS = {"kind": "sdp", "blocks": [3, -1], "C": C, "A": [TRACE, LAST], "b": [3, 1]}
ROWS = {"A": [[2, 1, 1], [1, 2, 0], [1, 1, 1]], "row_lower": [None, 1, 4], "row_upper": [7, 6, 4], "upper": [2, 9, 9]}
CLASH = {"A": [[1, 1], [1, 2]], "row_lower": [3, None], "row_upper": [None, 1]}
INVALID = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
PINNED = {"fixed": [[0, 1, 0], [1, 0, 0], [0, 0, 0]]}
DISC = {"A": [[0, 0], [-1, 0], [0, -1]], "b": [1, 0, 0], "cones": {"second_order": [3]}}
LOGARITHM = {
    "A": [[-1, 0], [0, 0], [0, 0], [0, 0], [0, 0], [0, -1]],
    "b": [0, 1, 2, 4, 9, 0],
    "cones": {"exponential": 1, "power": [0.3]},
}
PROBLEMS = {
    "lp": ("optimal", {"kind": "lp", "c": [-3, 2, 1], "offset": 5, **ROWS}),
    "lp max": ("optimal", {"kind": "lp", "sense": "max", "c": [3, 2, -1], **ROWS}),
    "lp clash": ("primal_infeasible", {"kind": "lp", "c": [1, 1], **CLASH}),
    "lp max clash": ("primal_infeasible", {"kind": "lp", "sense": "max", "c": [1, 1], **CLASH}),
    "lp ray": ("dual_infeasible", {"kind": "lp", "sense": "max", "c": [1, 1], "A": [[1, -2]], "row_upper": 1}),
    "qp": ("optimal", {"kind": "qp", "sense": "max", "c": [3, 2], "P": [[-2, 1], [1, -2]], "upper": 2}),
    "qp with rows": ("optimal", {"kind": "qp", "c": [-3, 2, 1], "P": [[2, 1, 0], [1, 2, 0], [0, 0, 0]], **ROWS}),
    "sdp": ("optimal", BLOCKS),
    "sdp max": ("optimal", BLOCKS | {"sense": "max"}),
    "sdp max clash": ("primal_infeasible", {"kind": "sdp", "sense": "max", "C": SPLIT, "A": [EYE], "b": [-1]}),
    "sdp ray": ("dual_infeasible", {"kind": "sdp", "sense": "max", "C": EYE, "A": [SPLIT], "b": [0]}),
    "lmi clash": ("primal_infeasible", {"kind": "lmi", "c": [1], "F0": [[-1, 0], [0, -1]], "F": [SPLIT]}),
    "lmi ray": ("dual_infeasible", {"kind": "lmi", "c": [-1], "F0": SPLIT, "F": [EYE]}),
    "lcp": ("optimal", {"kind": "lcp", "M": [[2, 3], [-1, 2]], "q": [-4, 5]}),
    "lcp clash": ("primal_infeasible", {"kind": "lcp", "M": [[0, 1], [-1, 0]], "q": [1, -1]}),
    "conic": ("optimal", {"kind": "conic", "c": [-3, -4], **DISC}),
    "conic with a logarithm": ("optimal", {"kind": "conic", "c": [-1, -1], **LOGARITHM}),
    "correlation": ("optimal", {"kind": "correlation", "C": INVALID, "min_eigenvalue": 0.1}),
    "correlation clash": ("primal_infeasible", {"kind": "correlation", "C": INVALID, "min_eigenvalue": 0.2, **PINNED}),
}
FILES = {
    "production.mps": "optimal",
    "overbooked.mps": "primal_infeasible",
    "pentagon.dat-s": "optimal",
    "stressed.csv": "optimal",
}


@pytest.mark.parametrize("peer", PEERS.values(), ids=PEERS)
def test_a_peer_s_answers_pass_the_check(peer, tmp_path):
    if obstacle := peer.obstacle():
        pytest.skip(obstacle)
    statuses = {ROOT / "examples" / "problems" / name: status for name, status in FILES.items()}
    for name, (status, problem) in PROBLEMS.items():
        (tmp_path / f"{name}.json").write_text(json.dumps({"problem": problem}))
        statuses[tmp_path / f"{name}.json"] = status
    _unread, parent = Pipe()
    found, expected = {}, {}
    for path, status in statuses.items():
        case = unpack_case(path, tmp_path)
        if peer.takes(problem := case.read()):
            outcome = peer.solve(Stopwatch(parent, Caps(600, 10**10)), case)
            claim = outcome.status if outcome.status.endswith("_infeasible") else "optimal"
            found[path.name], expected[path.name] = (claim, judge(problem, outcome)[0]), (status, "solved")
    assert found == expected
    assert len(found) >= (2 if peer.name == "PIQP" else 7)


def test_a_solver_that_highs_refuses_is_not_replaced_by_its_default(tmp_path):
    case, (_unread, parent) = unpack_case(ROOT / "examples" / "problems" / "production.mps", tmp_path), Pipe()
    with pytest.raises(ValueError, match="refused solver=absent"):
        solve_highs("absent", Stopwatch(parent, Caps(600, 10**10)), case)


def test_a_claim_is_not_taken_on_trust():
    problem = make_problem({"kind": "lp", "c": [1], "lower": 2})
    right, wrong = {"x": [2], "z": [1]}, {"x": [3], "z": [1]}
    outcomes = [("stalled", right), ("optimal", wrong), ("stalled", wrong), ("primal_infeasible", None)]
    verdicts = [judge(problem, Outcome(*outcome))[0] for outcome in outcomes]
    assert verdicts == ["solved", "fails check", "unsolved", "no proof"]
    clash = make_problem({"kind": "lp", "c": [1], "A": [[1]], "row_upper": -1})
    assert judge(clash, Outcome("almost primal_infeasible", {"y": [-1], "z": [1]}))[0] == "solved"
