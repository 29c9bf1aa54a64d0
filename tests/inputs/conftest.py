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
