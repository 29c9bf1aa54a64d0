import pytest

from tests.server.conftest import barrow, barrow_path, large, small, small_path  # noqa: F401


@pytest.fixture
def state(tmp_path):
    """The flags of a server that keeps its jobs."""
    return "--workers=1", f"--state-dir={tmp_path / 'state'}"
