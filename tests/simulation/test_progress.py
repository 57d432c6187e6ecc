import os
import sys

from gpudec.simulation import progress, progress_bar


def test_a_bar_is_drawn_on_a_terminal_only_and_leaves_nothing(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_TERMINAL_PERIOD", 0)
    monkeypatch.setattr(progress, "_LOG_PERIOD", 0)
    with progress_bar("Testing") as update:
        update(0.5)
    assert capsys.readouterr().err == ""

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for columns, start in ((80, f"Testing\\x07 [{'#' * 15}{'.' * 15}] 50%"), (20, "50%")):
        monkeypatch.setattr(progress.shutil, "get_terminal_size", lambda size=(columns, 24): os.terminal_size(size))
        with progress_bar("Testing\a") as update:
            update(0.5)
        _, line, rest = capsys.readouterr().err.split("\r\x1b[K")
        assert line.startswith(start) and line.endswith("left") and not rest
