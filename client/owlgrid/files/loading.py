"""Reads case files, result files, layouts and power flows."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from google.protobuf.message import Message

from owlgrid._importing.input_warnings import one_run
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.messages import MessageReader, describe
from owlgrid.files.text import FilePath, refusal
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.power_flow_pb2 import PowerFlowResponse
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

M = TypeVar("M", bound=Message)


class CaseFileError(InvalidInputError):
    """A case file has faulty fields. `problem` holds the rest, for a server to check as well."""

    def __init__(
        self, faults: Iterable[Fault], problem: Problem | None = None, unread: Sequence[str] = ()
    ) -> None:
        super().__init__(list(faults))
        self.problem = problem or Problem()
        self._unread = set(unread)

    def including(self, faults: Iterable[Fault]) -> InvalidInputError:
        """This error plus a server's faults in `problem`, less those in fields left unread."""
        news = [fault for fault in faults if self._unread.isdisjoint(_lineage(fault.field))]
        return InvalidInputError([*self.faults, *news])


@one_run()
def load_problem(path: FilePath, *, encoding: str | None = None) -> Problem:
    """Read a case file, JSON or YAML. `encoding` is for a file that is not Unicode."""
    fields = _read_object(path, encoding)
    if "layout" in fields and "farm" not in fields:
        raise refusal(path, "holds a layout, where a case is needed")
    problem, reader = Problem(), MessageReader()
    reader.fill(problem, fields)
    if reader.faults:
        raise CaseFileError(reader.faults, problem, reader.unread)
    return problem


@one_run()
def load_result(path: FilePath, *, encoding: str | None = None) -> Result:
    """Read a result file."""
    fields = _read_object(path, encoding)
    if "farm" in fields:
        raise refusal(path, "holds a case, where a result is needed")
    return _filled(Result(), fields)


def load_power_flow(path: FilePath, *, encoding: str | None = None) -> PowerFlowResponse:
    """Read the results that `owlgrid powerflow --out` wrote."""
    fields = _read_object(path, encoding)
    if "states" not in fields:
        raise refusal(path, "has no states, so it holds no power flow")
    return _filled(PowerFlowResponse(), fields)


@one_run()
def load_layout(path: FilePath, *, encoding: str | None = None) -> Layout:
    """Read the `layout` of a result file or of any other object, whatever else it holds."""
    fields = _read_object(path, encoding)
    if fields.get("layout") is None:
        hint = "; it looks like a case" if "farm" in fields else ""
        raise refusal(path, f"has no layout{hint}")
    if "layout" in fields.repeated:
        raise refusal("layout", "is given more than once")
    return _filled(Layout(), fields["layout"], "layout")


def _filled(message: M, tree: Node, path: str = "") -> M:
    reader = MessageReader()
    reader.fill(message, tree, path)
    if reader.faults:
        raise InvalidInputError(reader.faults)
    return message


def _read_object(path: FilePath, encoding: str | None) -> Fields:
    tree = read_document(path, encoding)
    if not isinstance(tree, Fields):
        raise refusal(path, f"must hold a JSON or YAML object, not {describe(tree)}")
    return tree


def _lineage(path: str) -> list[str]:
    """A field's path and those of all that contain it."""
    return [path, *(path[:end] for end, letter in enumerate(path) if letter in ".[")]
