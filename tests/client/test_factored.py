import csv

import farkas
import numpy as np
import pytest

from tests.ring import ring


def test_factors_can_be_multiplied_out(client):
    result = client.solve(ring(1000).encode(), factored=True)
    (Z,), (S,) = result.solution["Z"], result.solution["S"]
    assert (result.status, result.objective) == ("optimal", pytest.approx(1000))
    assert len(Z["factor"]) == 1000 and Z.toarray()[0, :3] == pytest.approx([1, -1, 1], abs=1e-3)
    assert np.asarray(S)[0, 1] == np.asarray(S)[1, 0] == 0.25


def test_a_block_past_the_limit_says_to_ask_for_factors(client):
    with pytest.raises(farkas.FarkasError, match="`factored`"):
        client.submit(ring(10_002).encode())
    assert client.solve(ring(10_002).encode(), factored=True, iteration_limit=2).status == "iteration_limit"


def test_the_command_asks_for_factors_and_saves_them(run, tmp_path):
    (tmp_path / "ring.dat-s").write_text(ring(1000))
    assert run("solve", tmp_path / "ring.dat-s", "--output", tmp_path / "cut.csv")[0] == 0
    with (tmp_path / "cut.csv").open() as file:
        assert {row[0] for row in csv.reader(file)} == {"field", "x", "S[0]", "Z[0].factor"}
