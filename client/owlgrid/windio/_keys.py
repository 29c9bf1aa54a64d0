"""Names the keys of a plant that no reader of the run has asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from owlgrid._importing.input_warnings import at_end_of_run, shared_in_run
from owlgrid._importing.inventory import Inventory

# How alike two keys are, from 0 to 1, if one is the other misspelt.
_MISSPELT = 0.85


@dataclass
class _Object:
    """The keys that one object of a plant has, and those that were looked for in it."""

    given: list[str]
    asked: set[str] = field(default_factory=set)


def _objects(file: str) -> dict[str, _Object]:
    """The objects that the run has looked into, by their paths."""
    shared = shared_in_run()
    objects: dict[str, _Object] = {} if shared is None else shared.setdefault((file, _Object), {})
    return objects


def note_asked(file: str, path: str, given: Iterable[object], key: object) -> None:
    """Record that a reader has looked for a key in the object at `path`."""
    objects = _objects(file)
    if path not in objects:
        objects[path] = _Object([str(each) for each in given])
    objects[path].asked.add(str(key))


def note_read_elsewhere(file: str, key: str) -> None:
    """Record that another reader takes this key from the plant, wherever it is and in any case."""
    for each in _objects(file).values():
        each.asked.update(given for given in each.given if given.lower() == key)


def account_for_keys(file: str) -> None:
    """Name what stays unread in the objects that were looked into so far.

    That waits for the end of the run, since a plant's edges and depths are read after its farm.
    """
    objects = dict(_objects(file))
    at_end_of_run(lambda: _report(file, objects))


def _report(file: str, objects: dict[str, _Object]) -> None:
    keys = {
        f"{path}.{key}".lstrip("."): (key, each)
        for path, each in objects.items()
        for key in each.given
    }
    with Inventory(file, "key", keys, label=_label, changes_answer=False) as inventory:
        for name, (key, each) in keys.items():
            missing = each.asked.difference(each.given)
            if key in each.asked:
                inventory.use(name)
            elif key.lower() in ("unit", "units"):
                inventory.leave_out([name], "with a unit, and took windIO's metres and watts")
            elif get_close_matches(key.lower(), missing, cutoff=_MISSPELT):
                inventory.leave_out([name], "that may be misspelt")


def _label(path: str) -> str:
    """The end of a long path tells more than its start."""
    return repr(path if len(path) <= 60 else f"...{path[-60:]}")
