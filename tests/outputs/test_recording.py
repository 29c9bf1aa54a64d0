from owlgrid.recording import Recording
from owlgrid.v1 import solve_pb2
from owlgrid.v1.solve_pb2 import Options, SolveResponse


def recorded():
    recording = Recording()
    bounds = {"lower_bound": 90, "upper_bound": 120, "gap": 0.25, "candidate_routes": 7}
    recording.add(SolveResponse(progress={"elapsed_s": 1, "iteration": 4, **bounds}))
    recording.add(SolveResponse(incumbent={"elapsed_s": 2, "cost": {"total": 100}}))
    return recording


def test_a_result_cut_short_has_the_gap_of_its_own_layout():
    result = recorded().cut_short(Options(), 3, "")
    assert (result.cost.total, result.lower_bound, result.gap) == (100, 90, 0.1)
    assert (result.iterations, result.candidate_routes, result.elapsed_s) == (4, 7, 3)
    assert result.status == solve_pb2.STATUS_FEASIBLE


def test_it_is_optimal_only_within_the_tolerance():
    assert recorded().cut_short(Options(gap=0.1), 3, "").status == solve_pb2.STATUS_OPTIMAL
    assert recorded().cut_short(Options(gap=0.09), 3, "").status == solve_pb2.STATUS_FEASIBLE
