"""The edges of a collection array, and the load that each one carries.

An edge is [from, to, cable]. Nodes index the farm's turbines followed by its substations, which
are also counted from the end, so a lone substation is -1. The cable indexes `cable_type`.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from owlgrid.windio.document import Part, cable_ids

Edge = tuple[str, str, str]


def read_edges(array: Part, nodes: list[str], own_names: list[str]) -> Counter[Edge]:
    """How many times each edge is listed. The cable is "" where an edge names none.

    `own_names` are what the file calls its first nodes, if not the same as `nodes`.
    """
    edges = [
        edge.items() if len(edge.items()) == 2 else edge.one_each(3, "places in [from, to, cable]")
        for edge in array["edges"].items()
    ]
    types = iter(_cable_types([edge[2] for edge in edges if len(edge) == 3], array["cables"]))
    renamed = dict(zip(own_names, nodes, strict=False))
    counts: Counter[Edge] = Counter()
    for edge in edges:
        a, b = (
            renamed[end.value] if end.value in own_names else _pick(end, nodes) for end in edge[:2]
        )
        if a == b:
            raise edge[1].fault("is the edge's other end too")
        kind = next(types) if len(edge) == 3 else ""
        counts[(b, a, kind) if (b, a, kind) in counts else (a, b, kind)] += 1
    return counts


def loads(edges: Counter[Edge], sources: Mapping[str, float]) -> dict[Edge, float]:
    """What one cable of each edge carries, when `sources` feed every other node."""
    touching = defaultdict(list)
    for edge in edges:
        touching[edge[0]].append((edge[1], edge))
        touching[edge[1]].append((edge[0], edge))
    reached = [node for node in touching if node not in sources]
    total = dict.fromkeys(reached, 0.0)
    branches = []
    for node in reached:
        for other, edge in touching[node]:
            if other not in total:
                total[other] = sources[other]
                reached.append(other)
                branches.append((other, node, edge))
    carried = dict.fromkeys(edges, 0.0)
    for node, parent, edge in reversed(branches):
        total[parent] += total[node]
        carried[edge] = total[node] / edges[edge]
    return carried


def _pick(reference: Part, names: list[str]) -> str:
    """The name that an index or a name stands for."""
    value = reference.value
    if type(value) in (int, float) and -len(names) <= value < len(names) and value == int(value):
        return names[int(value)]
    if isinstance(value, str) and value in names:
        return value
    raise reference.fault(f"must be a name, or an index below {len(names)}")


def _cable_types(references: list[Part], cables: Part) -> list[str]:
    """Numbers are indices, unless only the names fit them, as when types are called 1, 2 and 3."""
    names = cable_ids(cables)
    spelled = [str(reference.value) for reference in references]
    if not names:
        return spelled
    if not set(spelled) <= set(names):
        return [_pick(reference, names) for reference in references]
    if all(type(ref.value) is int and 0 <= ref.value < len(names) for ref in references):
        indexed = [_pick(reference, names) for reference in references]
        if all(isinstance(name.value, str) for name in cables["cable_type"].items()):
            return indexed
        if indexed != spelled:
            raise references[0].fault("could be an index or a name; put names in quotes")
    return spelled
