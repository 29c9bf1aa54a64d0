"""Reads case files, result files and layouts."""

from collections.abc import Iterable, Sequence

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.documents import Fields, read_document
from owlgrid.files.messages import MessageReader, describe
from owlgrid.files.text import FilePath, refusal
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result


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


def load_result(path: FilePath, *, encoding: str | None = None) -> Result:
    """Read a result file."""
    fields = _read_object(path, encoding)
    if "farm" in fields:
        raise refusal(path, "holds a case, where a result is needed")
    result, reader = Result(), MessageReader()
    reader.fill(result, fields)
    if reader.faults:
        raise InvalidInputError(reader.faults)
    return result


def load_layout(path: FilePath, *, encoding: str | None = None) -> Layout:
    """Read the `layout` of a result file or of any other object, whatever else it holds."""
    fields = _read_object(path, encoding)
    if fields.get("layout") is None:
        hint = "; it looks like a case" if "farm" in fields else ""
        raise refusal(path, f"has no layout{hint}")
    if "layout" in fields.repeated:
        raise refusal("layout", "is given more than once")
    layout, reader = Layout(), MessageReader()
    reader.fill(layout, fields["layout"], "layout")
    if reader.faults:
        raise InvalidInputError(reader.faults)
    return layout


def _read_object(path: FilePath, encoding: str | None) -> Fields:
    tree = read_document(path, encoding)
    if not isinstance(tree, Fields):
        raise refusal(path, f"must hold a JSON or YAML object, not {describe(tree)}")
    return tree


def _lineage(path: str) -> list[str]:
    """A field's path and those of all that contain it."""
    return [path, *(path[:end] for end, letter in enumerate(path) if letter in ".[")]
