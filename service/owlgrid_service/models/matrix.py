"""A model as arrays. Cuts and restrictions work on these, which is far quicker than on Pyomo."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csr_array, vstack

from owlgrid_service.domain.arrays import Flags, Floats, Ints
from owlgrid_service.domain.solve import ModelSize

# Pyomo has no type annotations.
Model = Any
Expression = Any


@dataclass(frozen=True)
class Cut:
    """The sum of the coefficients times their columns is at least the floor."""

    columns: Ints
    coefficients: Floats
    floor: float

    def violation(self, values: Floats) -> float:
        return self.floor - float(self.coefficients @ values[self.columns])

    def renumbered(self, place: Ints) -> "Cut":
        """For a model whose columns are in new places. Those at -1 are gone, and count as zero."""
        kept = place[self.columns] >= 0
        return Cut(place[self.columns[kept]], self.coefficients[kept], self.floor)


@dataclass(frozen=True)
class Matrix:
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    rows: csr_array
    row_lower: Floats
    row_upper: Floats

    @property
    def size(self) -> ModelSize:
        return ModelSize(
            len(self.cost), int(self.integer.sum()), len(self.row_lower), self.rows.nnz
        )

    def objective(self, values: Floats) -> float:
        return self.offset + float(self.cost @ values)

    def slack(self, values: Floats) -> Floats:
        """How far each row is from its nearer limit. Negative if it is broken."""
        activity = self.rows @ values
        return np.asarray(np.minimum(activity - self.row_lower, self.row_upper - activity))

    def with_cuts(self, cuts: Sequence[Cut]) -> "Matrix":
        if not cuts:
            return self
        starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)])
        data = np.concatenate([cut.coefficients for cut in cuts])
        columns = np.concatenate([cut.columns for cut in cuts])
        rows = csr_array((data, columns, starts), shape=(len(cuts), len(self.cost)))
        rows.sum_duplicates()
        return replace(
            self,
            rows=vstack([self.rows, rows], format="csr"),
            row_lower=np.append(self.row_lower, [cut.floor for cut in cuts]),
            row_upper=np.append(self.row_upper, np.full(len(cuts), np.inf)),
        )

    def of_rows(self, rows: Ints) -> "Matrix":
        lower, upper = self.row_lower[rows], self.row_upper[rows]
        return replace(self, rows=self.rows[rows], row_lower=lower, row_upper=upper)

    def of_columns(self, columns: Ints) -> "Matrix":
        """The model with every other column at zero."""
        return replace(
            self,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            rows=self.rows[:, columns],
        )


class Compiled:
    """A Pyomo model's matrix, and where its variables and constraints are in it."""

    def __init__(self, model: Model) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self._column = {id(variable): j for j, variable in enumerate(form.columns)}
        self._row = {id(row.constraint): i for i, row in enumerate(form.rows)}
        bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
        sense, rhs = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
        self.matrix = Matrix(
            cost=form.c.toarray().ravel().astype(float),
            offset=float(form.c_offset[0]),
            lower=np.nan_to_num(bounds[:, 0], nan=-np.inf),
            upper=np.nan_to_num(bounds[:, 1], nan=np.inf),
            integer=np.array([variable.is_integer() for variable in form.columns]),
            rows=csr_array(form.A, dtype=float),
            row_lower=np.where(sense <= 0, rhs, -np.inf),
            row_upper=np.where(sense >= 0, rhs, np.inf),
        )

    def columns(self, variables: Iterable[Expression]) -> Ints:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.int64)

    def rows(self, constraints: Iterable[Expression]) -> Ints:
        """The rows of those constraints that have any variables."""
        found = (self._row.get(id(constraint), -1) for constraint in constraints)
        return np.array([row for row in found if row >= 0], dtype=np.int64)
