"""Reads a command's files and checks its outputs before any work, to name every fault at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from owlgrid.calls import SolveOptions
from owlgrid.cli.connection import Connection, connect
from owlgrid.cli.options import Topology
from owlgrid.cli.paths import check_outputs
from owlgrid.errors import Fault, InvalidInputError, OwlgridError
from owlgrid.files import CaseFileError, load_layout, load_problem
from owlgrid.v1.layout_pb2 import Cable, Layout
from owlgrid.v1.problem_pb2 import Problem


class Preflight:
    """Collects faults. What it returns may be incomplete until `finish` has passed."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._inputs: list[Path | None] = []
        self._unread: set[Path] = set()
        self._case_error = CaseFileError([])
        self._problem: Problem | None = None

    def read_case(self, path: Path, topology: Topology | None = None) -> Problem:
        self._inputs.append(path)
        with self.collecting():
            try:
                self._problem = load_problem(path)
            except CaseFileError as error:
                self._case_error, self._problem = error, error.problem
        if self._problem is None:
            return Problem()
        if topology:
            topology.impose(self._problem)
        return self._problem

    def take_case(self, problem: Problem) -> Problem:
        """One that is no file."""
        self._problem = problem
        return problem

    @property
    def has_case(self) -> bool:
        return self._problem is not None

    def read_layout(self, path: Path) -> Layout:
        self._inputs.append(path)
        with self.collecting(), blaming(path):
            return load_layout(path)
        self._unread.add(path)
        return Layout()

    def failed_to_read(self, path: Path) -> bool:
        return path in self._unread

    def check_outputs(self, paths: Iterable[Path], more_inputs: Iterable[Path | None] = ()) -> None:
        """Call this after reading the inputs, which it keeps from being overwritten."""
        with self.collecting():
            check_outputs([*self._inputs, *more_inputs], paths)

    @contextmanager
    def collecting(self, flag: str = "") -> Iterator[None]:
        """Keep the block's faults for later, under the flag that led to them."""
        try:
            yield
        except InvalidInputError as error:
            self._faults += [Fault(flag, str(fault)) if flag else fault for fault in error.faults]
        except OwlgridError as error:
            self._faults.append(Fault(flag, str(error)))

    def raise_faults(self) -> None:
        if self._faults:
            raise InvalidInputError(self._faults)

    def finish(self, connection: Connection, options: SolveOptions | None = None) -> None:
        """If anything is wrong, raise it together with what the service finds wrong."""
        if self._faults or self._case_error.faults:
            verdict = self._service_verdict(connection, options or {})
            found = [f for f in verdict.faults if not f.field.startswith("initial_layout")]
            in_case = self._case_error.including(found).faults
            raise InvalidInputError([*in_case, *self._faults], verdict.omitted)

    def _service_verdict(self, connection: Connection, options: SolveOptions) -> InvalidInputError:
        # A cable without ends makes sure that the request is only checked, and never solved.
        refused = Layout(cables=[Cable()])
        try:
            if self._problem is not None:
                with connect(connection) as client:
                    client.solve(self._problem, initial_layout=refused, timeout_s=10, **options)
        except InvalidInputError as error:
            return error
        except OwlgridError:
            pass  # The faults at hand matter more than a server that cannot add to them.
        return InvalidInputError([])


@contextmanager
def blaming(path: Path | None) -> Iterator[None]:
    """Name the file in the block's faults of a layout, since a command may read several."""
    try:
        yield
    except InvalidInputError as error:
        faults = [
            Fault(f"{path}: {fault.field.removeprefix('initial_')}", fault.cause)
            if fault.field != str(path) and fault.field.startswith(("layout", "initial_layout"))
            else fault
            for fault in error.faults
        ]
        raise InvalidInputError(faults, error.omitted) from None
