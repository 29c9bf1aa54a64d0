"""Files saved by any release open in every later one.

Never edit the files of a released version. When the protocol gains fields, freeze new files in a
new folder.
"""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from owlgrid import load_power_flow, load_problem, load_result, save

HERE = Path(__file__).parent
LOADERS = {"case.json": load_problem, "result.json": load_result, "flow.json": load_power_flow}
FROZEN = sorted(HERE.glob("v*/*.json"))


def fields_of(descriptor):
    for field in descriptor.fields:
        yield field.full_name
        if field.message_type and not field.message_type.GetOptions().map_entry:
            yield from fields_of(field.message_type)


def fields_set(message):
    for field, value in message.ListFields():
        yield field.full_name
        for child in value if field.is_repeated else [value]:
            if isinstance(child, Message):
                yield from fields_set(child)


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: str(path.relative_to(HERE)))
def test_a_frozen_file_loads_whole(path):
    message = LOADERS[path.name](path)
    assert MessageToDict(message, preserving_proto_field_name=True) == json.loads(path.read_text())


@pytest.mark.parametrize("name", LOADERS)
def test_the_frozen_files_use_every_field(name):
    messages = [LOADERS[name](path) for path in FROZEN if path.name == name]
    used = {field for message in messages for field in fields_set(message)}
    assert used == set(fields_of(messages[0].DESCRIPTOR))


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
@pytest.mark.parametrize("path", FROZEN, ids=lambda path: str(path.relative_to(HERE)))
def test_every_field_survives_saving(path, suffix, tmp_path):
    message = LOADERS[path.name](path)
    save(message, tmp_path / f"copy{suffix}")
    assert LOADERS[path.name](tmp_path / f"copy{suffix}") == message
