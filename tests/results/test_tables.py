"""Results as text, HTML and LaTeX."""

from dataclasses import replace

import pytest

from gpudec import Code, Estimate, InputError, Results
from gpudec.decoding import Job
from tests.simulation.model import CODE, point_of

JOB = Job(Code.parse(CODE), 3)
POINT = point_of(JOB, (1, 2001), every=1000)


def test_the_widest_numbers_fit_and_none_is_lost():
    huge = replace(point_of(replace(JOB, max_list=4), (0, 10**13), every=10**10), label="word " * 30)
    text = str(Results([huge, Estimate(CODE, 7, 0, 10**9, 1e-100, 1e-102)]).table())
    assert max(map(len, text.splitlines())) <= 80
    assert all(cell in text for cell in ("10,000,000,000,000", "1.00e-10", "1.00e-100", "UER", "erasure rate"))


def test_columns_are_picked_or_added():
    assert str(Results([POINT]).table("errors,snr")).splitlines()[1:] == ["errors   SNR", "     2  3.00"]
    assert str(Results([POINT]).table("+seed")).splitlines()[1].endswith("E[L]  seed")
    with pytest.raises(InputError, match=r"'fre' is unknown; choose from .*frame_errors"):
        Results([POINT]).table("fre")


def test_latex_has_numbers_in_maths_and_labels_as_text():
    lines = Results([replace(POINT, label=r"5% & $a_b\c")]).to_latex("label,frames,fer").splitlines()
    assert lines[0] == r"\begin{tabular}{lrr}"
    assert lines[-3] == r"5\% \& \$a\_b\textbackslash{}c & $2{,}000$ & $1.00 \times 10^{-3}$ \\"


def test_a_notebook_shows_a_table_whose_labels_are_text():
    page = Results([replace(POINT, label="<b>")])._repr_html_()
    assert "<table>" in page and ">1.00e-03</td>" in page and "&lt;b&gt;" in page and "<b>" not in page
