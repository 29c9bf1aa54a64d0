"""What the search tree branches on: questions about a layout, rather than single binaries.

Ruling out one load on one arc barely moves the bound, since the next load takes its place.
Asking whether a turbine's load is above some level, or its cable protected, moves it on both sides.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from owlgrid_service.domain.arrays import Ints
from owlgrid_service.models.array import CLOSED
from owlgrid_service.models.frame import Role, Step, steps_of
from owlgrid_service.models.master import Master

_LOAD_LEVELS = 16
# Families of questions, those that usually tell most first.
PLATFORM, COUNT, TIE, PROTECTED, ROUTE, KIND, LOAD, SINGLE = range(8)


@dataclass(frozen=True)
class Dichotomies:
    """Each row asks whether one of its `members` is laid. If one is, none of its `rivals` is.

    A row with a column instead asks whether that whole number is above some value. A row with both
    has its column at one whenever a member is laid.
    """

    members: csr_array
    rivals: csr_array
    column: Ints
    family: Ints

    def of_columns(self, columns: Ints) -> "Dichotomies":
        place = np.full(self.members.shape[1] + 1, -1)
        place[columns] = np.arange(len(columns))
        members = self.members[:, columns]
        rows = np.flatnonzero(np.diff(members.indptr))
        return Dichotomies(
            members[rows],
            self.rivals[rows][:, columns],
            place[self.column[rows]],
            self.family[rows],
        )


def dichotomies(master: Master) -> Dichotomies:
    compiled, m = master.compiled, master.model
    column_of = dict(zip(master.steps, master.step_columns.tolist(), strict=True))
    used = dict(zip(master.frame.lines, compiled.columns(m.used.values()).tolist(), strict=True))
    rows: list[tuple[list[int], list[int], int, int]] = []
    for family, steps, chosen in _questions(master):
        members = [column_of[step] for step in steps if step in chosen]
        rivals = [column_of[step] for step in steps if step not in chosen]
        if members and rivals:
            rows.append((members, rivals, used[steps[0].arc.line] if family == TIE else -1, family))
    families = np.full(len(compiled.matrix.cost), COUNT)
    families[compiled.columns([*m.platform.values(), *m.built.values()])] = PLATFORM
    kinds = (m.built[offer] for line in used for offer in line.offers if offer in m.built)
    families[compiled.columns(kinds)] = KIND
    families[list(used.values())], families[master.step_columns] = ROUTE, SINGLE
    rows += [([j], [], j, families[j]) for j in np.flatnonzero(compiled.matrix.integer).tolist()]

    def as_rows(sets: list[list[int]]) -> csr_array:
        entries = np.fromiter((j for each in sets for j in each), dtype=np.int64)
        starts = np.cumsum([0, *map(len, sets)])
        return csr_array((np.ones(len(entries)), entries, starts), shape=(len(sets), len(families)))

    return Dichotomies(
        members=as_rows([row[0] for row in rows]),
        rivals=as_rows([row[1] for row in rows]),
        column=np.array([row[2] for row in rows]),
        family=np.array([row[3] for row in rows]),
    )


def _questions(master: Master) -> Iterator[tuple[int, list[Step], set[Step]]]:
    """Steps of which at most one is laid, and the part of them that is asked about."""
    for line in master.frame.lines:
        yield TIE, line.steps, set(steps_of(line.arcs, Role.TIE))
    for turbine in master.frame.turbines:
        uplinks = steps_of(turbine.arcs_out, *CLOSED)
        yield PROTECTED, uplinks, {step for step in uplinks if step.role is Role.PROTECTED}
        if master.space.wants_ties:
            for rated_mw in sorted({step.offer.gear.rated_mw for step in uplinks})[1:]:
                yield KIND, uplinks, {s for s in uplinks if s.offer.gear.rated_mw >= rated_mw}
        loads = sorted({step.load for step in uplinks})
        for load in loads[1 :: len(loads) // _LOAD_LEVELS + 1]:
            yield LOAD, uplinks, {step for step in uplinks if step.load >= load}
