import pytest

from gpudec import GpudecError
from gpudec.results import load
from gpudec.simulation import find_snr, run_campaign, sweep
from tests.simulation.model import CODE, ModelBackend

STUDY = f"""\ufeff
out = "study.h5"
errors = 20
snr = "0:1:0.5"
fer-floor = 1e-6

[[sweep]]
code = ["standard-zt-v4-m[12]"]

[[sweep]]
code = "{CODE}"
method = ["ml", "wava"]
ebn0_db = [1, 2]
errors = 5
label = "few"

[[sweep]]
code = "{CODE}"
target_fer = 1e-3
seed = 3
"""


def test_sweeps_inherit_the_top_of_the_file_and_options_replace_both(tmp_path):
    path, model = tmp_path / "study.toml", {"backend": ModelBackend(), "quiet": True}
    path.write_text(STUDY, "utf-8")
    points = run_campaign(path, **model)
    assert (
        set(points)
        == set(load(tmp_path / "study.h5"))
        == {
            *sweep("standard-zt-v4-m[12]", [0, 0.5, 1], errors=20, **model),
            *sweep(CODE, ebn0_db=[1, 2], method=["ml", "wava"], errors=5, **model),
            *find_snr(CODE, 1e-3, errors=20, seed=3, **model).points,
        }
    )
    assert len(points.filter(label="few")) == 4
    run_campaign(path, errors=30, out=tmp_path / "more.h5", **model)
    assert {point.frame_errors for point in load(tmp_path / "more.h5").filter(seed=0)} == {30}


def test_a_tilde_is_the_home_folder_and_a_loop_of_links_is_one_sentence(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "plans").mkdir()
    for out, place in (("~/a.h5", "a.h5"), ("b.h5", "plans/b.h5")):
        (tmp_path / "plans/a.toml").write_text(f'code = "{CODE}"\nsnr = 0\nout = "{out}"')
        assert run_campaign("~/plans/a.toml", backend=ModelBackend()) == load(tmp_path / place)
    for name in ("plans/b.h5", "plans/a.toml"):
        (tmp_path / name).unlink()
        (tmp_path / name).symlink_to(tmp_path / name)
        with pytest.raises(GpudecError, match=f"{name[6:]}.*loop"):
            run_campaign("~/plans/a.toml")


def test_a_frame_count_alone_means_that_many_frames(tmp_path):
    (tmp_path / "a.toml").write_text(f'code = "{CODE}"\nsnr_db = 0\nmax_frames = 1e5')
    assert run_campaign(tmp_path / "a.toml", backend=ModelBackend())[0].frames == 100_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("code = ", "not valid TOML"),
        ("snr = 4", "no code"),
        ("erors = 4", "did you mean errors"),
        ("sweep = 4", r"\[\[sweep\]\]"),
        ("errors = true", "cannot be"),
        ("code = 5\nsnr = 4", "A code is"),
        (f'code = "{CODE}"\nsnr = 4\nout = 5', "not the path"),
        (f'code = "{CODE}"\nsnr = 4\nbackend = 5', "back end"),
        (f'code = "{CODE}"\nsnr = 4\nprecision = 0.5\nwidth = 0.5', "one of the two"),
        (f'code = "{CODE}"\ntarget_fer = 0.1\nshard = "0/2"', "cannot be split"),
        ('[[sweep]]\nout = "a.h5"', "whole run"),
        (f'out = "a.h5"\nsnr = 4\n[[sweep]]\ncode = "{CODE}"\n[[sweep]]\ncode = "x*"', "sweep 2 of .*No code name"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(GpudecError, match=cause):
        run_campaign(tmp_path / "a.toml", quiet=True)
    assert [path.name for path in tmp_path.iterdir()] == ["a.toml"]
