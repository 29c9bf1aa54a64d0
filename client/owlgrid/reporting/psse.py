"""The AC network of a power flow as a PSS/E RAW file of revision 33."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from owlgrid.documents import Document
from owlgrid.reporting.ac_network import GRID_R_OVER_X, VOLTAGE_FACTOR, AcNetwork
from owlgrid.v1.power_flow_pb2 import Bus, PowerFlowResponse

_BASE_MVA = 100.0
_NAME_LENGTH, _TITLE_LENGTH = 12, 60
_NO_LIMIT = 99999.0
# The format has no way to leave a source's impedance unknown, and many readers refuse zero. This
# one, on a base without limit, is next to nothing. It overstates fault currents, the safe side.
_INFINITE_BUS_PU = 0.01j
_NO_FAULT_LEVEL = "No fault level is known: the grid is an infinite bus."
_LOAD_BUS, _GENERATOR_BUS, _SWING_BUS = 1, 2, 3
# A circuit's id has two characters, so more parallel units than this are written as one.
_MOST_CIRCUITS = 99
_OWNERS = 1, 1.0, 0, 1.0, 0, 1.0, 0, 1.0
_SECTIONS = (
    "BUS",
    "LOAD",
    "FIXED SHUNT",
    "GENERATOR",
    "BRANCH",
    "TRANSFORMER",
    "AREA",
    "TWO-TERMINAL DC",
    "VSC DC LINE",
    "IMPEDANCE CORRECTION",
    "MULTI-TERMINAL DC",
    "MULTI-SECTION LINE",
    "ZONE",
    "INTER-AREA TRANSFER",
    "OWNER",
    "FACTS DEVICE",
    "SWITCHED SHUNT",
    "GNE",
    "INDUCTION MACHINE",
)
# The format has no escapes, and many of its readers split on these even between quotes.
# A name may not begin with a minus sign, which marks the metered end of a branch.
_UNSAFE = re.compile(r"""[^ -~]|['",/@\\]|^ *-""")


def psse_raw(flow: PowerFlowResponse, title: str = "") -> Document:
    """The first state's AC network, solved, for PSS/E, PowerFactory and most other tools.

    A name that the format cannot hold is shortened, and given whole in its record's comment.
    """
    network = AcNetwork(flow)
    records = {
        "BUS": _buses(network),
        "GENERATOR": _generators(network),
        "BRANCH": _branches(network),
        "TRANSFORMER": _transformers(network),
    }
    unknown = any(_lacks_fault_level(network, bus) for bus in network.buses)
    lines = [
        _record(0, _BASE_MVA, 33, 0, 1, flow.network.frequency_hz),
        f"Wind farm {_plain(title)}"[:_TITLE_LENGTH].strip(),
        _NO_FAULT_LEVEL if unknown else "The intact system at full wind. Made with owlgrid.",
    ]
    for section, following in zip(_SECTIONS, [*_SECTIONS[1:], ""], strict=True):
        lines += records.get(section, ())
        lines.append(f"0 / END OF {section} DATA" + f", BEGIN {following} DATA" * bool(following))
    return Document("\n".join([*lines, "Q", ""]))


def _buses(network: AcNetwork) -> Iterator[str]:
    band = network.settings.max_voltage_pu, network.settings.min_voltage_pu
    names = _short_names(bus.id for bus in network.buses)
    for bus in network.buses:
        kind = (
            _SWING_BUS if bus.id in network.slack else _GENERATOR_BUS if bus.rated_mw else _LOAD_BUS
        )
        node, name = network.nodes[bus.id], names[bus.id]
        place = network.number[bus.id], name, bus.voltage_kv, kind, 1, 1, 1
        record = _record(*place, node.voltage_pu or 1.0, node.angle_deg, *band, *band)
        yield record if name == bus.id else f"{record} / {quote(bus.id, safe=' ')}"


def _generators(network: AcNetwork) -> Iterator[str]:
    """A source's impedance gives its fault current, for tools that read it."""
    fault_pu = network.settings.fault_current_pu
    limiting = complex(0, VOLTAGE_FACTOR / fault_pu if fault_pu else _NO_LIMIT)
    for bus in network.buses:
        if bus.id in network.slack:
            mw, mvar, most_mw, least_mw, most_mvar = 0.0, 0.0, _NO_LIMIT, -_NO_LIMIT, _NO_LIMIT
            least_mvar, mva, z = -_NO_LIMIT, network.converter_mva.get(bus.id, 0.0), limiting
            if _lacks_fault_level(network, bus):
                mva, z = _NO_LIMIT, _INFINITE_BUS_PU
            elif not mva:
                z = complex(GRID_R_OVER_X, 1)
                mva, z = bus.short_circuit_mva, VOLTAGE_FACTOR * z / abs(z)
        elif bus.rated_mw:
            # Equal limits fix the reactive power, so that it holds no voltage.
            mw, mvar = network.output(bus)
            most_mw, least_mw, most_mvar, least_mvar = bus.rated_mw, 0.0, mvar, mvar
            mva, z = bus.rated_mw, limiting
        else:
            continue
        output = mw, mvar, most_mvar, least_mvar, network.nodes[bus.id].voltage_pu or 1.0, 0
        machine = mva, z.real, z.imag, 0.0, 0.0, 1.0, 1, 100.0, most_mw, least_mw
        record = _record(network.number[bus.id], "1", *output, *machine, *_OWNERS, 0, 1.0)
        yield f"{record} / {_NO_FAULT_LEVEL}" if _lacks_fault_level(network, bus) else record


def _lacks_fault_level(network: AcNetwork, bus: Bus) -> bool:
    is_grid = bus.id in network.slack and bus.id not in network.converter_mva
    return is_grid and not bus.short_circuit_mva


def _branches(network: AcNetwork) -> Iterator[str]:
    """A cable's reactors are its line shunts, BI and BJ, so that they are switched with it."""
    for line, closed in network.lines:
        kv, km = network.bus[line.from_bus].voltage_kv, line.length_km
        base_ohm = kv**2 / _BASE_MVA
        siemens = math.tau * network.frequency_hz * 1e-6 * line.capacitance_uf_per_km * km
        for circuit, merged in _circuits(line.count):
            r, x = (
                ohm_per_km * km / base_ohm / merged
                for ohm_per_km in (line.resistance_ohm_per_km, line.reactance_ohm_per_km)
            )
            ratings = [merged * math.sqrt(3) * kv * line.rated_a / 1000] * 3
            ends = network.number[line.from_bus], network.number[line.to_bus], circuit
            reactor_pu = 0.0 - merged * line.reactor_mvar / _BASE_MVA
            section = r, x, merged * siemens * base_ohm, *ratings, 0.0, reactor_pu, 0.0, reactor_pu
            yield _record(*ends, *section, int(closed), 1, km, *_OWNERS)


def _transformers(network: AcNetwork) -> Iterator[str]:
    """Ratios are per unit of the buses' voltages, and impedances per unit of the system's base."""
    for unit, closed in network.transformers:
        high, low = network.bus[unit.export_bus], network.bus[unit.array_bus]
        reactance_pu = math.sqrt(unit.impedance_pu**2 - unit.loss_fraction**2)
        name = _plain(unit.type)[:_NAME_LENGTH]
        for circuit, merged in _circuits(unit.count):
            mva = merged * unit.rated_mva
            ends = network.number[high.id], network.number[low.id], 0, circuit
            yield _record(*ends, 1, 1, 1, 0.0, 0.0, 2, name, int(closed), *_OWNERS, "")
            yield _record(unit.loss_fraction * _BASE_MVA / mva, reactance_pu * _BASE_MVA / mva, mva)
            no_tap_control = 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0.0, 0.0, 0.0
            yield _record(1.0, high.voltage_kv, 0.0, mva, mva, mva, *no_tap_control)
            yield _record(1.0, low.voltage_kv)


def _circuits(count: int) -> list[tuple[str, int]]:
    """The id of each, and how many parallel units it stands for."""
    return [("1", count)] if count > _MOST_CIRCUITS else [(str(i + 1), 1) for i in range(count)]


def _short_names(ids: Iterable[str]) -> dict[str, str]:
    """Ids that fit keep their names. Names differ even to a reader that ignores case."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for bus_id in sorted(ids, key=lambda text: _plain(text)[:_NAME_LENGTH] != text):
        name, repeats = _plain(bus_id)[:_NAME_LENGTH].strip(), 1
        stem = name
        while not name or name.upper() in taken:
            repeats += 1
            name = f"{stem[: _NAME_LENGTH - 1 - len(str(repeats))]}~{repeats}"
        names[bus_id] = name
        taken.add(name.upper())
    return names


def _plain(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _UNSAFE.sub("_", "".join(letters)).strip()


def _record(*values: str | float) -> str:
    def field(value: str | float) -> str:
        if isinstance(value, str):
            return f"'{value}'"
        return str(value) if isinstance(value, int) else repr(float(f"{value:.10g}"))

    return ", ".join(map(field, values))
