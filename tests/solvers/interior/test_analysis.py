"""What comes before the first iteration obeys the limits too."""

import pytest

from solvers import Observer, Options, make_problem, solve
from tests.solvers import generators

PROBLEMS = {
    "lp": generators.linear(0, 60, 150, density=0.05)[0],
    "conic": generators.conic(0, 20, semidefinite=(), exponential=2)[0],
    "lmi": generators.inequality(0)[0],
}
every_problem = pytest.mark.parametrize("fields", PROBLEMS.values(), ids=PROBLEMS)


class StopError(Exception):
    pass


class Stopping(Observer):
    def __init__(self, hook):
        self.rows, self.arguments = [], None
        setattr(self, hook, self.stop)

    def record(self, row):
        self.rows.append(row)

    def stop(self, *arguments):
        self.arguments = arguments
        raise StopError


@every_problem
def test_a_solve_that_is_out_of_time_at_once_still_has_a_point(fields):
    result = solve(make_problem(fields), Options(time_limit=1e-9))
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert len(result.solution["x"]) == len(fields["c"])
    assert result.errors["gap"] > 1e-6


@every_problem
def test_the_memory_of_the_factor_is_told_before_any_iteration(fields):
    observer = Stopping("reserve")
    with pytest.raises(StopError):
        solve(make_problem(fields), observer=observer)
    assert (observer.rows, 100 < observer.arguments[0] < 100_000) == ([], True)


def test_the_analysis_can_be_cancelled():
    observer = Stopping("checkpoint")
    observer.reserve = lambda size: pytest.fail("the analysis ran to its end")
    with pytest.raises(StopError):
        solve(make_problem(PROBLEMS["lp"]), observer=observer)
    assert observer.rows == []
