import os
import signal
import subprocess
import sys

import pytest

from pystatml.data.files.atomic import write_text, writing

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, links and devices")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.txt").write_text("old")
    return tmp_path / "old.txt"


def run(code, *arguments, **options):
    start = "import os, sys; from pystatml.data.files.atomic import *\n"
    return subprocess.run([sys.executable, "-c", start + code, *arguments], timeout=60, **options)


def test_replace_is_needed(old, refusal):
    assert refusal(write_text, old, "new", replace=False).rc == 602
    assert old.read_text() == "old"
    write_text(old, "new", replace=True)
    assert old.read_text() == "new" and os.listdir(old.parent) == [old.name]


def test_file_that_appears_meanwhile_is_kept(tmp_path, refusal):
    def write():
        with writing(tmp_path / "x", replace=False):
            (tmp_path / "x").write_text("theirs")

    assert refusal(write).rc == 602
    assert (tmp_path / "x").read_text() == "theirs"


def test_places_that_cannot_be_written(tmp_path, refusal):
    error = refusal(write_text, tmp_path / "nowhere" / "x", "", replace=True)
    assert error.rc == 603 and "does not exist" in error.hint
    assert refusal(write_text, tmp_path, "", replace=True).rc == 603


def test_interrupt_leaves_the_old_file(old):
    with pytest.raises(KeyboardInterrupt), writing(old, replace=True) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert old.read_text() == "old" and os.listdir(old.parent) == [old.name]


@posix
def test_kill_in_mid_write_leaves_the_old_file(old):
    code = (
        "with writing(sys.argv[1], replace=True) as file:\n"
        "    file.write(b'x' * 100_000); file.flush(); os.kill(os.getpid(), 9)"
    )
    assert run(code, old).returncode == -signal.SIGKILL
    assert old.read_text() == "old"


@posix
def test_full_disk_leaves_the_old_file(old):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "write_text(sys.argv[1], 'x' * 5000, replace=True)"
    )
    message = run(code, old, capture_output=True, text=True).stderr
    assert "r(693);" in message and "Free some space" in message
    assert old.read_text() == "old" and os.listdir(old.parent) == [old.name]


@posix
def test_links_and_permissions_are_kept(old):
    link = old.with_name("link")
    link.symlink_to(old)
    old.chmod(0o640)
    write_text(link, "new", replace=True)
    assert link.is_symlink() and old.read_text() == "new" and old.stat().st_mode & 0o777 == 0o640


@posix
def test_standard_output_as_a_pipe_and_as_a_file(old):
    code = "print('a'); write_text('/dev/stdout', 'b\\n', replace=False); print('c')"
    assert run(code, capture_output=True).stdout == b"a\nb\nc\n"
    with old.open("w") as file:
        run(code, stdout=file)
    assert old.read_text() == "a\nb\nc\n"


@posix
def test_closed_pipe_is_left_to_the_caller():
    reader, writer = os.pipe()
    os.close(reader)
    with pytest.raises(BrokenPipeError):
        write_text(f"/dev/fd/{writer}", "x", replace=False)
    os.close(writer)
