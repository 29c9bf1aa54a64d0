"""Chooses the question to branch on: by trying a few, and by what each gained before."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from owlgrid_service.domain.arrays import Flags, Floats
from owlgrid_service.models.dichotomies import PLATFORM, SINGLE, Dichotomies
from owlgrid_service.models.highs import Basis, LinearProgram
from owlgrid_service.models.matrix import Matrix

_WHOLE = 1e-6
_TRIAL_ITERATIONS = 100
_TRIALS = 8


@dataclass(frozen=True)
class Box:
    """A node's share of the solutions: the columns held at zero, and (column, low, high) limits."""

    zeros: NDArray[np.uint8]
    limits: tuple[tuple[int, float, float], ...] = ()


@dataclass(frozen=True)
class Side:
    """`learn` wants to hear the side's bound once it is solved."""

    box: Box
    bound: float
    learn: Callable[[float], None]


class Brancher:
    def __init__(self, matrix: Matrix, dichotomies: Dichotomies) -> None:
        self._matrix, self._questions = matrix, dichotomies
        self.root = Box(np.packbits(np.zeros(len(matrix.cost), dtype=bool)))
        # For each question and side, the summed gains in the bound per unit moved, and the tries.
        self._gains, self._tries = np.zeros((2, len(dichotomies.family), 2))

    def bounds(self, box: Box) -> tuple[Floats, Floats]:
        lower, upper = self._matrix.lower.copy(), self._matrix.upper.copy()
        upper[np.unpackbits(box.zeros, count=len(upper)).view(bool)] = 0.0
        for column, low, high in box.limits:
            lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        return lower, upper

    def without(self, box: Box, hopeless: Flags) -> Box:
        """The box with those whole columns at zero that are at zero now and too dear to raise."""
        fixable = hopeless & self._matrix.integer & (self.bounds(box)[0] == 0)
        return Box(box.zeros | np.packbits(fixable), box.limits)

    def is_whole(self, values: Floats) -> bool:
        return bool((np.abs(values - values.round())[self._matrix.integer] <= _WHOLE).all())

    def split(
        self,
        lp: LinearProgram,
        basis: Basis,
        box: Box,
        values: Floats,
        bound: float,
        cutoff: float,
        depth: int,
    ) -> list[Side]:
        answers = self._questions.members @ values
        moves = np.column_stack([answers % 1, 1 - answers % 1])
        doubt = moves.min(axis=1)
        broad = (doubt > 0.02) & (self._questions.family != SINGLE)
        # A platform's equipment outweighs any cable, and the array's bound does not depend on it.
        if (first := broad & (self._questions.family == PLATFORM)).any():
            broad = first
        open_rows = np.flatnonzero(broad if broad.any() else doubt >= doubt.max() / 2)
        scores = _score(self._expected(open_rows) * moves[open_rows], bound)
        ranked = open_rows[np.argsort(-scores, kind="stable")].tolist()
        known = [row for row in ranked if self._tries[row].all()][:1]
        trials = _TRIALS // (1 + depth) + 1
        untried = [row for row in ranked[: 2 * trials] if depth < 2 or not self._tries[row].all()][
            :trials
        ]
        best_score, best = -1.0, []
        for row in dict.fromkeys(known + untried):
            sides = [self._side(box, row, answers[row], up, bound, moves[row, up]) for up in (0, 1)]
            gains = self._expected(np.array([row]))[0] * moves[row]
            for up, side in enumerate(sides if row in untried else []):
                lp.set_bounds(*self.bounds(side.box))
                lp.restore(basis)
                reached, proved = lp.probe(_TRIAL_ITERATIONS, cutoff - self._matrix.offset)
                reached = min(reached + self._matrix.offset, cutoff, 2 * abs(bound) + 1)
                side.learn(reached)
                gains[up] = reached - bound
                sides[up] = Side(side.box, reached if proved else bound, side.learn)
            if (score := float(_score(gains[None], bound)[0])) > best_score:
                best_score, best = score, sides
        return best

    def _expected(self, rows: NDArray[np.int64]) -> Floats:
        """The gain per unit on each side. An untried question is taken to be like its family."""
        family = self._questions.family
        tried = np.flatnonzero(self._tries.all(axis=1))
        means = self._gains[tried] / self._tries[tried]
        usual = np.ones((SINGLE + 1, 2)) * (means.mean(axis=0) if len(tried) else 1.0)
        usual *= 2.0 ** (2 - np.arange(SINGLE + 1) / 3)[:, None]
        counts = np.bincount(family[tried], minlength=SINGLE + 1)
        for up in 0, 1:
            usual[:, up] += np.bincount(family[tried], weights=means[:, up], minlength=SINGLE + 1)
        usual /= counts[:, None] + 1
        tries = self._tries[rows]
        return np.where(tries > 0, self._gains[rows] / np.maximum(tries, 1), usual[family[rows]])

    def _side(self, box: Box, row: int, answer: float, up: int, bound: float, move: float) -> Side:
        questions, zeros, limits = self._questions, box.zeros, box.limits
        column = int(questions.column[row])
        members, rivals = (
            part.indices[part.indptr[row] : part.indptr[row + 1]]
            for part in (questions.members, questions.rivals)
        )
        if column >= 0 and up:
            limits = (*limits, (column, math.floor(answer) + 1, math.inf))
        if members[0] == column and not up:
            limits = (*limits, (column, -math.inf, math.floor(answer)))
        else:
            barred = np.zeros(len(self._matrix.cost), dtype=bool)
            barred[rivals if up else members] = True
            zeros = zeros | np.packbits(barred)

        def learn(reached: float) -> None:
            self._gains[row, up] += max(reached - bound, 0.0) / max(move, 0.02)
            self._tries[row, up] += 1

        return Side(Box(zeros, limits), bound, learn)


def _score(gains: Floats, bound: float) -> Floats:
    """A branch is as good as both its sides together, and mostly as its weaker one."""
    gains = np.maximum(gains, 1e-9 * abs(bound) + 1e-12)
    return np.asarray(gains.prod(axis=1) * np.sqrt(gains.min(axis=1)))
