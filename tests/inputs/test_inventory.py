"""The accounting for a file's parts, and the grouping of a run's warnings."""

import warnings

import pytest

from owlgrid import InputWarning, InvalidInputError
from owlgrid._importing.input_warnings import one_run, warn
from owlgrid._importing.inventory import Inventory, unit_factor


def test_parts_that_a_reader_never_marks_are_named():
    with pytest.warns(InputWarning) as caught, Inventory("a.nc", "band", "wxyz") as bands:
        bands.use("w", "x")
        bands.leave_out(["x", "absent"], "with flags", changes_answer=False)
    assert [(str(w.message), w.message.changes_answer) for w in caught] == [
        ("a.nc: left out 1 band with flags: 'x'.", False),
        ("a.nc: bands not used: 'y', 'z'.", True),
    ]


def test_an_inventory_that_is_never_reported_is_reported_by_the_run():
    with pytest.warns(InputWarning, match="rows not used: 0, 1, .* 9 and 15 more"), one_run():
        Inventory("a.csv", "row", range(25))


def test_a_file_that_is_refused_or_wholly_used_gives_no_warning():
    with warnings.catch_warnings(action="error"), one_run():
        Inventory("a.xyz", "row", range(10**9)).use_rest()
        with pytest.raises(InvalidInputError), Inventory("b.nc", "band", "xy"):
            unit_factor("fathom", {"m": 1}, "b.nc")


def test_a_run_groups_its_warnings_and_puts_those_that_change_the_answer_first():
    with pytest.warns(InputWarning) as caught, one_run():
        warn("Minor.", changes_answer=False)
        for row in range(40):
            with one_run():
                warn(f"Row {row}.")
        warn("Other.")
    assert [str(w.message) for w in caught] == [
        "Row 0. Row 1. Row 2. There are 40 warnings like these in all.",
        "Other.",
        "Minor.",
    ]
    assert caught[0].message.messages[-1] == "Row 39."


def test_a_unit_is_converted_or_named():
    assert unit_factor(" Feet", {"feet": 0.3048}, "a.nc") == 0.3048
    with pytest.raises(InvalidInputError, match="its unit 'fathom' is not known here; use one of"):
        unit_factor("fathom", {"feet": 0.3048}, "a.nc")
