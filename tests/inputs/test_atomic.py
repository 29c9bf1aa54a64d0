import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from owlgrid.files import check_writable, write_atomically


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(write, tmp_path):
    def chunks():
        yield b"half"
        raise KeyboardInterrupt

    path = write("old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, chunks())
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_a_link_stays_a_link_and_its_target_keeps_its_mode(write, tmp_path, mode):
    target, link = write("old"), tmp_path / "link"
    target.chmod(mode)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", mode)


def test_a_new_file_gets_the_usual_mode(write, tmp_path):
    write_atomically(tmp_path / "new", b"")
    assert (tmp_path / "new").stat().st_mode == write("").stat().st_mode


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    check_writable(pipe)
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(pipe.read_text)
        write_atomically(pipe, "through")
        assert heard.result() == "through"
    assert pipe.is_fifo()


def test_redirected_standard_output_keeps_what_it_had(write):
    code = "import owlgrid.files as f; print('b'); f.write_atomically('/dev/stdout', 'c')"
    log = write("a\n")
    with log.open("a") as stdout:
        subprocess.run([sys.executable, "-c", code], stdout=stdout, check=True)
    assert log.read_text() == "a\nb\nc"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing/out.json", "its folder does not exist"),
        (".", "it is a folder"),
        ("new/", "it is a folder"),
        ("table.csv/out.json", "Not a directory"),
        ("x" * 300, "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unwritable_path_is_known_beforehand(write, refused, tmp_path, name, cause):
    write("")
    assert cause in refused(check_writable, f"{tmp_path}/{name}")
    assert cause in refused(write_atomically, f"{tmp_path}/{name}", "")


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "out.json")
    assert not list(tmp_path.iterdir())
