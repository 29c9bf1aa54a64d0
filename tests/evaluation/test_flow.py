import numpy as np
import pytest

from owlgrid_service.evaluation.flow import minimum_cut
from tests.evaluation.linear_program import least_curtailment


@pytest.mark.parametrize("seed", range(150))
def test_the_loss_matches_a_linear_program_and_the_cut_proves_it(seed):
    random = np.random.default_rng(seed)
    nodes = random.integers(2, 25)
    ends = random.integers(nodes, size=(random.integers(3 * nodes), 2))
    capacity = random.choice([0, 0.1, 0.3, np.inf, *random.uniform(0, 6, 12)], len(ends))
    supply = random.choice([0, 0.1, *random.uniform(0, 3, 3)], nodes)
    sink = int(random.integers(nodes))

    lost, side = minimum_cut(ends, capacity, supply, sink)

    edges = [(a, b, mw) for (a, b), mw in zip(ends.tolist(), capacity, strict=True)]
    assert lost == pytest.approx(
        least_curtailment(edges, dict(enumerate(supply)), [sink]), abs=1e-7
    )
    leaving = side[ends[:, 0]] != side[ends[:, 1]]
    assert not side[sink]
    assert lost == pytest.approx(supply[side].sum() - capacity[leaving].sum(), abs=1e-12)


def test_the_smallest_of_equal_cuts_is_given():
    chain = np.array([[0, 1], [1, 2], [2, 3]])
    lost, side = minimum_cut(chain, np.array([2.0, 2.0, 2.0]), np.array([5.0, 0, 0, 0]), 3)
    assert (lost, side.tolist()) == (3, [True, False, False, False])
