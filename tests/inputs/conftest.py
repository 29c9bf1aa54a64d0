import warnings

import pytest

from owlgrid import InvalidInputError


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a new file, and gives its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refused(tmp_path):
    """Calls a function that must refuse its input, and gives the message."""

    def refused(function, *args, **kwargs):
        with pytest.raises(InvalidInputError) as caught:
            function(*args, **kwargs)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refused


@pytest.fixture
def told(tmp_path):
    """Calls a function, and gives its result and its warnings, one on each line.

    A line begins with "!" if its warning changes the answer.
    """

    def told(function, *args, **kwargs):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = function(*args, **kwargs)
        found = [each.message for each in caught if hasattr(each.message, "messages")]
        lines = ("!" * each.changes_answer + text for each in found for text in each.messages)
        return result, "\n".join(lines).replace(f"{tmp_path}/", "")

    return told
