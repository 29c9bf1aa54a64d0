"""Solves one case again and again as its turbines move, each time from an earlier layout."""

import warnings
from collections import deque
from copy import deepcopy
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from owlgrid.calls import SolveOptions
from owlgrid.client import Client
from owlgrid.errors import InvalidInputError, OwlgridError, ServiceError
from owlgrid.integrations.cabling import Cabling
from owlgrid.integrations.connection import shared_client
from owlgrid.integrations.positions import Floats, checked, positions_of, relaxations, spacing_m
from owlgrid.recording import as_priced
from owlgrid.v1 import solve_pb2
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

# For a re-solve after a small move, up to 100 turbines. Above that it grows in proportion.
RESOLVE_TIME_LIMIT_S = 0.33
_RESOLVE_ROUNDS = 4
# A move is small up to this share of the turbines' spacing. A larger one gets more effort.
_SMALL_MOVE = 0.1
_MOST_EFFORT = 5
# Positions that break rules are not worth a long solve, and nor are those that defeat a re-solve.
_FALLBACK_TIME_LIMIT_S = 10.0
# A line search steps far and comes back, and must then find the layout that it left.
_REMEMBERED = 16


class NoLayoutError(OwlgridError):
    """No layout was found at these positions, even without the rules of the seabed."""


class DroppedRulesWarning(UserWarning):
    """The positions fit no layout of the case, so one was found under fewer rules."""


class IncrementalSolver:
    """The first solve is a full one, with `options`.

    Each later one is a brief search from the recent layout whose positions are nearest. It has
    `resolve_time_limit_s`, or up to five times that after a large move. Without a `client`, all
    solvers of a process share one server.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        client: Client | None = None,
        initial_layout: Layout | None = None,
        resolve_time_limit_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> None:
        self.problem, self._client, self._initial = deepcopy(problem), client, initial_layout
        self._options: SolveOptions = options
        scale = max(1.0, len(problem.farm.turbines) / 100)
        self._resolve_s = resolve_time_limit_s or RESOLVE_TIME_LIMIT_S * scale
        self._recent: deque[tuple[Floats, Cabling]] = deque(maxlen=_REMEMBERED)
        self._searches = 0
        self.latest: Cabling | None = None

    def solve(self, turbines: ArrayLike | None = None, sites: ArrayLike | None = None) -> Cabling:
        """Each is a row of x and y for each of the case's, in metres. None takes the case's own."""
        farm = self.problem.farm
        positions = np.vstack(
            [
                positions_of(nodes) if given is None else checked(name, given, len(nodes))
                for name, given, nodes in (
                    ("turbines", turbines, farm.turbines),
                    ("sites", sites, farm.sites),
                )
            ]
        )
        nearest = min(
            reversed(self._recent), key=lambda each: abs(each[0] - positions).sum(), default=None
        )
        if nearest is None:
            self.latest = self._cabling(positions, self._initial, efforts=[])
        elif move_m := float(np.hypot(*(positions - nearest[0]).T).mean()):
            effort = min(max(move_m / (_SMALL_MOVE * spacing_m(positions)), 1), _MOST_EFFORT)
            self.latest = self._cabling(positions, nearest[1].layout, [effort, 4 * effort])
        else:
            self.latest = nearest[1]
            return self.latest
        self._recent.append((positions, self.latest))
        return self.latest

    def _cabling(self, positions: Floats, start: Layout | None, efforts: list[float]) -> Cabling:
        client, failure = self._client or shared_client(), OwlgridError()
        for case, dropped in relaxations(self.problem, positions):
            try:
                result = self._solve(client, case, start, efforts, brief=bool(efforts or dropped))
            except InvalidInputError as error:
                if not all(fault.field.startswith("farm.turbines") for fault in error.faults):
                    raise
                failure = error  # Such as a turbine inside an obstacle.
                continue
            if result.HasField("layout"):
                if dropped:
                    text = f"These positions were cabled without the rules {', '.join(dropped)}."
                    warnings.warn(text, DroppedRulesWarning, stacklevel=3)
                priced = as_priced(case, self._options)
                evaluation = client.evaluate(priced, result.layout, gradient=True)
                return Cabling(case, result.layout, evaluation, dropped)
            if result.stop_reason == solve_pb2.STOP_REASON_SHUTDOWN:
                raise ServiceError(result.message)
            failure = NoLayoutError(f"These positions have no layout: {result.message}")
        raise failure

    def _solve(
        self,
        client: Client,
        case: Problem,
        start: Layout | None,
        efforts: list[float],
        *,
        brief: bool,
    ) -> Result:
        """A search of each effort in turn, and a full solve if none finds a layout."""
        options = self._options.copy()
        for effort in efforts:
            self._searches += 1
            result = client.solve(
                case,
                initial_layout=start,
                method="heuristic",
                time_limit_s=effort * self._resolve_s,
                search_rounds=round(effort * _RESOLVE_ROUNDS),
                threads=options.get("threads"),
                seed=(options.get("seed") or 0) + self._searches,
                ignore_failures=options.get("ignore_failures"),
            )
            if result.HasField("layout") or result.status == solve_pb2.STATUS_INFEASIBLE:
                return result
        if brief:
            limit_s = max(_FALLBACK_TIME_LIMIT_S, 4 * _MOST_EFFORT * self._resolve_s)
            options["time_limit_s"] = min(options.get("time_limit_s") or limit_s, limit_s)
        return client.solve(case, initial_layout=start, **options)
