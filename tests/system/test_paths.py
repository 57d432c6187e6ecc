"""Every reader and writer treats a user's path alike."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from gpudec import Estimate, FileError, InputError, load, merge, read_frames, save, write_frames
from gpudec.cli.app import app
from gpudec.system.paths import user_path

CODE = "G=7,5 K=4 zt"
RECORD = Estimate(CODE, 7, 3, 4000, 1.5e-9, 2e-12)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


def write(path):
    with write_frames(path) as add:
        add([[1, 0, 1, 1]])


def read(path):
    with read_frames(path, 4) as frames:
        return [batch.tolist() for batch in frames]


def test_a_tilde_is_the_home_folder(home):
    save("~/run.h5", RECORD)
    merge(Path("~/run.h5"), out="~/all.h5")
    write("~/bits.npy")
    assert load("~/all.h5") == [RECORD] and read("~/bits.npy") == [[[1, 0, 1, 1]]]
    assert sorted(path.name for path in home.iterdir()) == ["all.h5", "bits.npy", "run.h5"]


@pytest.mark.parametrize("name", ["./~", "~$notes.csv"])
def test_a_tilde_that_is_no_home_folder_stays(name):
    assert user_path(user_path(name)) == Path.cwd() / name


@pytest.mark.parametrize("path", ["loop.h5", "loop.h5/run.h5", "missing/../loop.h5"])
@pytest.mark.parametrize("use", [load, read, write, lambda path: save(path, RECORD)])
def test_a_loop_of_links_is_named(use, path):
    Path("loop.h5").symlink_to("loop.h5")
    with pytest.raises(FileError, match="form a loop"):
        use(path)


@pytest.mark.parametrize(
    "command", ["encode CODE loop.png", "encode CODE bits.npy --to txt -o loop.png", "codes CODE -o loop.png"]
)
def test_commands_name_a_loop_of_links(command):
    Path("loop.png").symlink_to("loop.png")
    write("bits.npy")
    result = CliRunner().invoke(app, [CODE if word == "CODE" else word for word in command.split()])
    assert result.exit_code == 1 and "form a loop" in result.stderr


@pytest.mark.parametrize("path", ["", "a\0b", 3, None])
@pytest.mark.parametrize("use", [load, read, write])
def test_what_is_no_path_is_refused(use, path):
    with pytest.raises(InputError, match="not the path"):
        use(path)
