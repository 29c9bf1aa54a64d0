"""The radial switching that delivers the most power, as a mixed-integer program.

Each link is a pair of arcs. With y = 1 on the arc by which a node sends its power, and flow f:

    maximise   Σ generation  -  ε · switching operations
    such that  0 <= generation = flow out - flow in <= supply     at each node
               Σ y over its arcs out <= 1                         at each node
               f <= capacity · y                                  on each arc
"""

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from owlgrid_service.evaluation.network import SINK
from owlgrid_service.mip.matrix import Matrix
from owlgrid_service.mip.milp import MilpLimits, solve_milp
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.power_flow.radial import FlowNetwork

# Power is in percent of the farm's. An operation must restore this much to be worth making.
_OPERATION = 1e-3
_NO_FLOW = 1e-5
_SECONDS = 10.0


def best_links(network: FlowNetwork, operations: Floats) -> tuple[Ints, bool]:
    """The links that carry power, and whether they are proved the best.

    `operations` is what the use of each link adds to the count of switching operations.
    """
    links = np.repeat(np.flatnonzero(network.capacity_mw), 2)
    side = np.arange(len(links)) % 2
    tails, heads = network.ends[links, side], network.ends[links, 1 - side]
    useful = tails != SINK
    links, tails, heads = links[useful], tails[useful], heads[useful]
    percent = 100 / network.supply_mw.sum()
    capacity = np.minimum(network.capacity_mw[links] * percent, 100)

    arcs, nodes = len(links), len(network.supply_mw)
    leaving, entering = (
        csr_array((np.ones(arcs), (ends, np.arange(arcs))), shape=(nodes, arcs))[SINK + 1 :]
        for ends in (tails, heads)
    )
    blocks = [
        [leaving - entering, None],
        [None, leaving],
        [eye_array(arcs), diags_array(-capacity)],
    ]
    supply = network.supply_mw[SINK + 1 :] * percent
    matrix = Matrix(
        cost=np.concatenate([-1.0 * (heads == SINK), _OPERATION * operations[links]]),
        offset=0.0,
        lower=np.zeros(2 * arcs),
        upper=np.concatenate([capacity, np.ones(arcs)]),
        integer=np.arange(2 * arcs) >= arcs,
        rows=block_array(blocks, format="csr"),
        row_lower=np.concatenate([np.zeros(2 * len(supply)), np.full(arcs, -np.inf)]),
        row_upper=np.concatenate([supply, np.ones(len(supply)), np.zeros(arcs)]),
    )
    limits = MilpLimits(_SECONDS, gap=0.9 * _OPERATION)
    outcome = solve_milp(matrix, limits, lambda _: None, lambda _: True)
    best = outcome.solutions[-1] if outcome.solutions else np.zeros(2 * arcs)
    return links[(best[:arcs] > _NO_FLOW) & (best[arcs:] > 0)], outcome.finished
