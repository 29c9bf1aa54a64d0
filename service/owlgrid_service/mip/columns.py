"""The columns of a Dantzig-Wolfe master.

A column sets some of the model's variables, the generated ones, and has a cost of its own. Rows,
cuts and branching are all written on those variables, so none of them changes the pricing problem.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from owlgrid_service.numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Columns:
    """Row c of `variables` is what column c adds to each variable."""

    costs: Floats
    variables: csr_array

    @classmethod
    def of(cls, costs: Floats, starts: Ints, variables: Ints, all_variables: int) -> "Columns":
        """Column c adds one to each of `variables[starts[c] : starts[c + 1]]`."""
        shape = len(costs), all_variables
        counts = csr_array((np.ones(len(variables)), variables, starts), shape=shape, copy=True)
        counts.sum_duplicates()
        return cls(np.asarray(costs, dtype=float), counts)

    @classmethod
    def none(cls, all_variables: int) -> "Columns":
        return cls(np.zeros(0), csr_array((0, all_variables)))

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> "Columns":
        variables = vstack([part.variables for part in parts], format="csr")
        return cls(np.concatenate([part.costs for part in parts]), variables)

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, chosen: Ints | Flags) -> "Columns":
        return Columns(self.costs[chosen], self.variables[chosen])

    def reduced_costs(self, prices: Floats) -> Floats:
        return np.asarray(self.costs + self.variables @ prices)


@dataclass(frozen=True)
class Priced:
    """What pricing found.

    In any solution, the columns' reduced costs sum to at least `least_sum`. That is proved only
    if `exact`, and is otherwise an estimate.
    """

    columns: Columns
    least_sum: float
    exact: bool


class ColumnStore:
    """The latest columns that were generated anywhere in a tree. Threads share it."""

    def __init__(self, all_variables: int, most: int) -> None:
        self._parts, self._most = [Columns.none(all_variables)], most
        self._lock = threading.Lock()

    def add(self, columns: Columns) -> None:
        with self._lock:
            self._parts.append(columns)
            while sum(map(len, self._parts[1:])) >= self._most:
                del self._parts[0]

    def all(self) -> Columns:
        with self._lock:
            parts = list(self._parts)
        return Columns.joined(parts)
