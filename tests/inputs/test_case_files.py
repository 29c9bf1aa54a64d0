import json
from pathlib import Path

import pytest
from google.protobuf import json_format
from hypothesis import given, settings
from hypothesis import strategies as st

from owlgrid import (
    CaseFileError,
    InputWarning,
    InvalidInputError,
    Problem,
    load_layout,
    load_problem,
    load_result,
    save,
)
from owlgrid.errors import Fault

EXAMPLES = Path(__file__).parents[2] / "examples"
NAMED = '{"farm": {"name": "Rødsand"}}'


def test_both_spellings_read_as_protobuf_reads_them(write):
    expected = json_format.Parse((EXAMPLES / "small.json").read_text(), Problem())
    assert load_problem(EXAMPLES / "small.json") == expected
    assert load_problem(write(json_format.MessageToJson(expected), "camel.json")) == expected


def test_a_saved_case_has_snake_case_names_and_keeps_meaningful_zeros(tmp_path):
    problem = Problem(farm={"turbines": [{"id": "A", "rated_mw": 3}]}, rules={"clearance_m": 0})
    save(problem, tmp_path / "case.json")
    assert json.loads((tmp_path / "case.json").read_text()) == {
        "farm": {"turbines": [{"id": "A", "x_m": 0, "y_m": 0, "rated_mw": 3}]},
        "rules": {"clearance_m": 0},
    }


@pytest.mark.parametrize("name", ["case.json", "case.yaml", "case.txt"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(write, encoding, name):
    assert load_problem(write(NAMED.encode(encoding), name)).farm.name == "Rødsand"


def test_a_code_page_is_never_guessed_silently(write, refused):
    with pytest.warns(InputWarning, match="Windows-1252. If 'Rødsand' in line 1"):
        assert load_problem(write(NAMED.encode("cp1252"), "a.json")).farm.name == "Rødsand"
    greek = write(NAMED.replace("Rødsand", "Αιολικό").encode("cp1253"), "b.json")
    assert "line 1 is neither UTF-8 nor Windows-1252" in refused(load_problem, greek)
    assert load_problem(greek, encoding="cp1253").farm.name == "Αιολικό"


def test_every_faulty_field_is_named_at_once(write, refused):
    text = """{"farm": {"turbines": [
        {"id": "A", "rated_mv": 3, "x_m": "east", "y_m": NaN},
        {"id": true, "x_m": 1, "x_m": 2, "y_m": 1, "yM": 1, "rated_mw": 1e999}, 7], "sites": {}},
      "rules": {"topology": "star", "max_feeders": 2.5, "max_platforms": 1e12,
                "allow_crossings": 2}, "zzz": 1}"""
    assert refused(load_problem, write(text, "case.json")).splitlines() == [
        "farm.turbines[0].rated_mv: is not a known field; did you mean rated_mw?",
        "farm.turbines[0].x_m: must be a number, not 'east'",
        "farm.turbines[0].y_m: must be a finite number, not 'NaN'",
        "farm.turbines[1].id: must be text, not true",
        "farm.turbines[1].x_m: is given more than once",
        "farm.turbines[1].y_m: is given more than once",
        "farm.turbines[1].rated_mw: must be a finite number, not '1e999'",
        "farm.turbines[2]: must be an object, not '7'",
        "farm.sites: must be a list, not an object",
        "rules.topology: must be one of TOPOLOGY_STRINGS, TOPOLOGY_RINGS, TOPOLOGY_BRANCHED, "
        "TOPOLOGY_LOOPS, TOPOLOGY_MESH, not 'star'",
        "rules.max_feeders: must be a whole number, not '2.5'",
        "rules.max_platforms: must be smaller than 2,147,483,648 in size, not '1e12'",
        "rules.allow_crossings: must be true or false, not '2'",
        "zzz: is not a known field; the fields here are farm, catalog, wind, economics, rules",
    ]


def test_a_servers_faults_join_the_files_without_echoes(write):
    text = '{"farm": {"turbines": [{"rated_mv": 3}, {"rated_mw": -1}, 7]}}'
    with pytest.raises(CaseFileError) as caught:
        load_problem(write(text, "case.json"))
    assert [turbine.rated_mw for turbine in caught.value.problem.farm.turbines] == [0, -1, 0]
    server = [Fault(f"farm.turbines[{n}].rated_mw", "must be positive") for n in range(3)]
    assert [fault.field for fault in caught.value.including(server).faults] == [
        "farm.turbines[0].rated_mv",
        "farm.turbines[2]",
        "farm.turbines[1].rated_mw",
    ]


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{\n"farm": {}\n"wind": {}}', "broken JSON at line 3, column 1"),
        ("a.json", '{"farm": {},\n}', "no comma may follow the last item"),
        ("a.json", '{"farm": ', "ends too early"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.json", " \n", "is empty"),
        ("a.json", "[]", "must hold a JSON or YAML object, not a list"),
        ("a.json", '{"layout": {}}', "holds a layout, where a case is needed"),
        ("a.json", '{"farm": {"name": "\\ud800"}}', "farm.name: must be text"),
        ("a.yaml", "farm:\n\tname: x", "broken YAML at line 2"),
        ("a.yaml", "farm: {}\n---\nwind: {}", "one YAML document, not 2"),
        ("a.yaml", "farm: {}\nfarm: {}", "farm: is given more than once"),
        ("a.yaml", "farm: &a {turbines: [*a]}", "alias to itself"),
        ("a.yaml", "farm: !include other.yaml", "line 1: the YAML tag '!include'"),
        ("a.yaml", "rules: {clearance_m: 1:30}", "must be a number"),
        ("a.yaml", "rules: {clearance_m: .nan}", "must be a finite number"),
        ("a.yaml", "farm: {shore: {x_m: }}", "farm.shore.x_m: must be a number, not null"),
        ("a.yaml", BOMB, "aliases expand to too much data"),
    ],
    ids=lambda value: value[:30],
)
def test_broken_files(write, refused, name, text, cause):
    assert cause in refused(load_problem, write(text, name))


def test_yaml_leaves_the_meaning_of_a_scalar_to_its_field(write):
    text = """
    farm:
      turbines:
        - &first {id: NO, x_m: 010, y_m: 1e3, rated_mw: 8}
        - {<<: *first, id: 010}
        - {<<: *first, id: 1e3}
        - {<<: *first, id: 1.10}
        - {<<: *first, id: 2024-01-02}
    rules: {topology: rings, allow_crossings: yes}"""
    problem = load_problem(write(text, "case.yaml"))
    assert [t.id for t in problem.farm.turbines] == ["NO", "010", "1e3", "1.10", "2024-01-02"]
    assert {(t.x_m, t.y_m, t.rated_mw) for t in problem.farm.turbines} == {(10, 1000, 8)}
    assert problem.rules == Problem(rules={"topology": 2, "allow_crossings": True}).rules


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    name=st.text() | st.sampled_from(["null", "NO", "~", "1e3", "<<", "a: b", "a\ufeffb"]),
    x=st.floats(allow_nan=False, allow_infinity=False),
    suffix=st.sampled_from([".json", ".yaml"]),
)
def test_any_name_and_number_survive_saving(tmp_path_factory, name, x, suffix):
    problem = Problem(farm={"turbines": [{"id": name, "x_m": x}]})
    path = tmp_path_factory.getbasetemp() / f"survivor{suffix}"
    save(problem, path)
    assert load_problem(path) == problem


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 600), st.integers(0, 8), st.binary(max_size=4), st.booleans())
def test_a_damaged_file_loads_or_is_refused(tmp_path_factory, start, length, patch, as_yaml):
    data = (EXAMPLES / "small.json").read_bytes()
    path = tmp_path_factory.getbasetemp() / ("damaged.yaml" if as_yaml else "damaged.json")
    path.write_bytes(data[:start] + patch + data[start + length :])
    try:
        assert len(load_problem(path, encoding="cp1252").catalog.cables) == 3
    except InvalidInputError as error:
        assert all(fault.field and fault.cause for fault in error.faults)


def test_any_object_with_a_layout_gives_one(write, refused):
    path = write('{"by": 1, "layout": {"cables": [{"a": "A", "normallyOpen": true}]}}', "a.json")
    assert load_layout(path).cables[0].normally_open
    assert "by: is not a known field" in refused(load_result, path)
    assert "has no layout; it looks like a case" in refused(load_layout, EXAMPLES / "small.json")
    misspelt = write('{"layout": {"cables": [{"tpye": "C"}]}}', "b.json")
    assert "layout.cables[0].tpye" in refused(load_layout, misspelt)
