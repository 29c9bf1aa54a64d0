"""Voltages as cable datasheets write them (IEC 60038 and IEC 60183)."""

import re

from owlgrid.files.text import warn
from owlgrid.tables.table import Table

# Each highest voltage for equipment (Um), with the nominal voltage that wind farms use under it.
_NOMINAL_KV = {36: 33, 52: 45, 72.5: 66, 123: 110, 145: 132, 170: 150, 245: 220, 300: 275, 420: 400}
# No nominal voltage is a smaller share of its Um than 30 kV is of 36 kV.
_LEAST_SHARE_OF_UM = 0.83
_KV = r"(\d+(?:[.,]\d+)?) ?(?:kV)?"
_RANGE = re.compile(rf"(?:{_KV} ?/ ?)?{_KV} ?(?:-|\u2013|to) ?{_KV} ?\( ?{_KV} ?\) ?(?:kV)?", re.I)
_DESIGNATION = re.compile(rf"(?:{_KV} ?/ ?)?{_KV}(?: ?[(/] ?{_KV} ?\)?)? ?(?:kV)?", re.IGNORECASE)


def between_phases(text: str) -> str:
    """The U in a voltage that is written U0/U (Um), U0/U or U (Um). Other text stays as it is.

    A range of U, as in "36/60-69 (72.5)", gives Um, which `operating_kv` then settles.
    """
    if (ranged := _RANGE.fullmatch(text)) and float(ranged[4].replace(",", ".")) in _NOMINAL_KV:
        return f"{ranged[4]} kV"
    if not (match := _DESIGNATION.fullmatch(text)) or not (match[1] or match[3]):
        return text
    to_earth, nominal, highest = (float((kv or "0").replace(",", ".")) for kv in match.groups())
    # U is about √3 times U0, which tells "38/66" from a choice such as "33/66".
    if to_earth and not 1.6 < nominal / to_earth < 1.85:
        return text
    if highest and not _LEAST_SHARE_OF_UM * highest <= nominal < highest:
        return text
    return f"{match[2]} kV"


def operating_kv(table: Table, stated_kv: float, given_kv: float | None, *, array: bool) -> float:
    """The voltage that an AC cable runs at, from its row's and that of --voltage-kv."""
    if not stated_kv or stated_kv == given_kv:
        return given_kv or 0
    stated = f"{table.source}: {stated_kv:g} kV"
    if stated_kv not in _NOMINAL_KV:
        if given_kv and array:
            warn(f"{stated} was kept; --voltage-kv {given_kv:g} only fills the gaps.")
        return stated_kv
    if given_kv and _LEAST_SHARE_OF_UM * stated_kv <= given_kv < stated_kv:
        warn(f"{stated} is a highest voltage for equipment (Um); took --voltage-kv {given_kv:g}.")
        return given_kv
    warn(
        f"{stated} was kept, but is usually the highest voltage for equipment (Um). If the cable "
        f"runs at {_NOMINAL_KV[stated_kv]} kV, write that or give it as --voltage-kv."
    )
    return stated_kv
