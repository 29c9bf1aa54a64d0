"""Solving again as turbines move, also to where no optimiser should put them."""

import subprocess
import sys
from contextlib import nullcontext
from copy import deepcopy

import numpy as np
import pytest

import owlgrid
from owlgrid.integrations.incremental import DroppedRulesWarning, IncrementalSolver, NoLayoutError
from owlgrid.integrations.positions import positions_of
from tests.integrations.cases import QUICK, SITE, TURBINES, case

pytestmark = pytest.mark.filterwarnings(
    "error::owlgrid.integrations.incremental.DroppedRulesWarning"
)


class Recorder:
    """The real client, with a note of each solve."""

    def __init__(self, client):
        self.solves, self._client, self.evaluate = [], client, client.evaluate

    def solve(self, problem, **options):
        self.solves.append(options)
        return self._client.solve(problem, **options)


def solver_of(client, problem=None):
    return IncrementalSolver(problem or case(), client=client, resolve_time_limit_s=60, **QUICK)


def square(shape, x_m, y_m, half_m):
    for dx, dy in (-1, -1), (1, -1), (1, 1), (-1, 1):
        shape.points.add(x_m=x_m + dx * half_m, y_m=y_m + dy * half_m)


def test_a_walk_stays_valid_and_near_the_optimum(client):
    solver, at, random = solver_of(client), TURBINES, np.random.default_rng(0)
    for _ in range(6):
        at = at + random.normal(0, 40, at.shape)
        cabling = solver.solve(at)
        assert (positions_of(cabling.problem.farm.turbines) == at).all()
        assert not client.evaluate(cabling.problem, cabling.layout).violations
    assert cabling.value("total") <= 1.005 * client.solve(cabling.problem).lower_bound


def test_it_starts_from_the_nearest_layout_and_solves_no_point_twice(client):
    recorder = Recorder(client)
    solver = solver_of(recorder)
    first, far = solver.solve(), solver.solve(TURBINES[::-1])
    assert far.layout != first.layout == recorder.solves[1]["initial_layout"]
    solver.solve(TURBINES + 1)
    assert recorder.solves[2]["initial_layout"] == first.layout
    assert recorder.solves[2]["time_limit_s"] < recorder.solves[1]["time_limit_s"]
    assert solver.solve(TURBINES, SITE) is first is solver.latest
    assert len(recorder.solves) == 3


def test_a_layout_that_a_move_has_broken_is_repaired(client):
    solver, at = solver_of(client), TURBINES.copy()
    before = solver.solve()
    start, link = next((t, u) for t, u in enumerate(before.uplinks()) if u.parent >= 0)
    other = next(t for t in range(len(at)) if t not in (start, link.parent))
    at[other] = (at[start] + at[link.parent]) / 2 + 3
    after = solver.solve(at)
    assert client.evaluate(after.problem, before.layout).violations
    assert not (after.evaluation.violations or after.dropped_rules)


def test_the_first_repair_only_bends_the_cables(client):
    problem, found = case(), []
    layout = client.solve(problem).layout
    bent = next(cable for cable in layout.cables if "S" in (cable.a, cable.b))
    bent.via.add(x_m=TURBINES[-1, 0] + 5, y_m=TURBINES[-1, 1])
    bent.type = "MV300"  # No search would choose so thick a cable.
    assert client.evaluate(problem, layout).violations
    client.solve(problem, initial_layout=layout, on_incumbent=found.append, **QUICK)

    def cables(layout):
        return {(frozenset((c.a, c.b)), c.type, c.normally_open) for c in layout.cables}

    assert cables(found[0].layout) == cables(layout) != cables(found[-1].layout)


@pytest.mark.parametrize(
    ("moves", "dropped"),
    [
        ({0: (9000, -4000), 1: (-7000, 300)}, ()),
        ({0: TURBINES[1]}, ("clearance", "separation")),
        ({0: TURBINES[4] + 12}, ("clearance", "separation")),
        (dict.fromkeys(range(9), SITE[0]), ("clearance", "separation")),
        ({2: (2600, 2600)}, ("clearance", "separation", "obstacle", "boundary")),
    ],
    ids=["outside", "same place", "within clearance", "all on the platform", "in an obstacle"],
)
def test_positions_that_an_optimiser_may_try(client, moves, dropped):
    problem, at = case(), TURBINES.copy()
    square(problem.farm.boundary, 1000, 1000, 2000)
    square(problem.farm.obstacles.add(), 2600, 2600, 100)
    solver, before = solver_of(client, problem), deepcopy(problem)
    solver.solve()
    at[list(moves)] = list(moves.values())
    with pytest.warns(DroppedRulesWarning, match=dropped[-1]) if dropped else nullcontext():
        cabling = solver.solve(at)
    assert cabling.dropped_rules == dropped and not cabling.evaluation.violations
    assert abs(positions_of(cabling.problem.farm.turbines) - at).max() < 25
    assert np.isfinite(np.vstack(cabling.gradient())).all()
    assert not solver.solve(TURBINES + 5).dropped_rules and problem == before


def test_a_turbine_beyond_every_cables_reach(client):
    problem, at = case(), TURBINES.copy()
    for cable in problem.catalog.cables:
        cable.max_length_m = 2000
    at[0] = 9000, 9000
    with pytest.warns(DroppedRulesWarning, match="max_length"):
        assert solver_of(client, problem).solve(at).value("array_length") > 9000


def test_a_case_that_no_position_can_help(client):
    problem = case()
    problem.farm.sites[0].max_mw = 5
    with pytest.raises(NoLayoutError, match="max_mw"):
        solver_of(client, problem).solve()
    problem.farm.turbines[3].rated_mw = -1
    with pytest.raises(owlgrid.InvalidInputError, match=r"turbines\[3\].rated_mw"):
        solver_of(client, problem).solve()


@pytest.mark.parametrize(
    ("turbines", "cause"),
    [
        (TURBINES[:3], "each of the case's 9"),
        (TURBINES * [1, np.nan], r"turbines\[0\]: must be fin"),
    ],
)
def test_bad_positions_are_named(client, turbines, cause):
    with pytest.raises(owlgrid.InvalidInputError, match=cause):
        solver_of(client).solve(turbines)


def test_uplinks_add_up(client):
    cabling = solver_of(client).solve()
    uplinks, at = cabling.uplinks(), np.vstack([TURBINES, SITE])
    for turbine, (parent, length_m, turbines) in enumerate(uplinks):
        assert turbines == 1 + sum(each.turbines for each in uplinks if each.parent == turbine)
        assert length_m == pytest.approx(np.hypot(*(at[turbine] - at[parent])), rel=0.02)
    assert sum(each.turbines for each in uplinks if each.parent == -1) == len(TURBINES)


def test_a_missing_extra_says_how_to_get_it():
    script = "import sys; sys.modules['openmdao'] = None; import owlgrid.integrations.openmdao"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "with the extra [openmdao]" in done.stderr
