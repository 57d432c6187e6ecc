"""What a user meets first: compiling, the choice of a device, forks, and `doctor`."""

import multiprocessing
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import gpudec
from gpudec import BackendError, Code, Job
from gpudec.cli.app import app
from gpudec.cli.lookup import doctor
from gpudec.codes.catalog.paper import PAPER_CODES
from gpudec.decoding import cuda_device_count, cuda_devices, diagnose
from gpudec.decoding.backends import auto
from gpudec.decoding.backends.cuda import check, runtime
from gpudec.decoding.backends.cuda.backend import same_tallies
from gpudec.decoding.backends.cuda.program import compiler
from gpudec.decoding.backends.cuda.program.source import KERNELS, program
from gpudec.decoding.backends.selection import backend_on_claimed_gpu
from tests.decoding.backends.cuda.stand_in.host_cupy import Card
from tests.decoding.backends.cuda.stand_in.memory import CudaError

CODE = Code.parse("G=15,17 crc=0xB K=30 tb")
JOB = Job(CODE, 2)


def sources(codes):
    return {program(Code.parse(code), 99 << 10).source for code in codes}


def test_the_papers_codes_need_one_source_for_each_encoder_and_termination():
    assert (len(PAPER_CODES), len(sources(PAPER_CODES))) == (141, 12)


def test_a_crc_search_compiles_once_and_says_so(stand_in, capsys):
    for crc in ("0x3", "0x7", "0xB", "0x13", "0x104C11DB7"):
        gpudec.select_backend("cuda").simulate(Job(f"G=15,17 crc={crc} K=30 tb", 9, max_list=9), 0, 10)
    assert len(stand_in.sources) == 1
    output = capsys.readouterr()
    assert (output.out, output.err.count("Compiling CUDA kernels")) == ("", 1)


@pytest.mark.parametrize("quiet", [False, True])
def test_a_sweep_says_that_it_compiles_unless_it_is_quiet(stand_in, capsys, quiet):
    gpudec.sweep(CODE, 2, errors=2, backend="cuda", quiet=quiet)
    assert capsys.readouterr().err.count("Compiling") == (not quiet)


def test_auto_never_compiles_for_a_small_job(stand_in):
    (point,) = gpudec.sweep(CODE, 2, errors=20, quiet=True)
    assert point == gpudec.sweep(CODE, 2, errors=20, backend="cpu", quiet=True)[0]
    assert point.backend == "cpu"
    assert gpudec.decode(CODE, np.ones((20_000, CODE.block_length))).ok.all()
    assert gpudec.decode(CODE, stand_in.asarray(np.ones((9, CODE.block_length)))).ok.get().all()
    assert stand_in.sources == []


def test_auto_does_not_even_start_cuda_for_a_small_batch(stand_in):
    gpudec.decode(CODE, np.ones((20_000, CODE.block_length)))
    assert not runtime.has_started()


def test_auto_turns_to_the_gpu_once_that_pays_and_then_remembers(stand_in, monkeypatch, capsys):
    monkeypatch.setattr(auto, "COMPILE_SECONDS", 1500 * (CODE.input_length << CODE.memory) / auto._NODES_PER_SECOND)
    options = {"errors": None, "max_frames": 4000, "batch_size": 500, "threads": 1, "quiet": True}
    (point,) = gpudec.sweep(CODE, 2, **options)
    assert point.backend == "cpu; cuda"
    assert point == gpudec.sweep(CODE, 2, backend="cpu", **options)[0]

    compiler._loaded.clear()  # as in a later process
    auto._cpu_seconds.clear()
    backend = gpudec.select_backend()
    backend.simulate(JOB, 0, 10)
    assert (backend.name, capsys.readouterr().err) == ("cuda", "")


@pytest.mark.parametrize(
    ("card", "advice"),
    [(Card(is_busy=True), "who holds it"), (Card("GTX 1080", capability="61"), "install gpudec's extra cuda12")],
)
def test_a_card_that_does_not_work_hides_no_other(stand_in, monkeypatch, card, advice):
    monkeypatch.setattr(auto, "COMPILE_SECONDS", 0)
    stand_in.cards = [card, Card("Good"), card, Card("Fine")]
    assert (cuda_devices(), cuda_device_count()) == ([1, 3], 2)
    assert gpudec.select_backend().device == gpudec.select_backend("cuda").device == "Good"
    assert "GPU 0" in gpudec.select_backend().summary
    with pytest.raises(BackendError, match=advice):
        gpudec.select_backend("cuda", device=2)
    findings = dict(diagnose())
    assert advice in findings["GPU 0"]
    assert "agrees" in findings["GPU 3"]
    (point,) = gpudec.sweep(CODE, 2, errors=None, max_frames=4000, batch_size=100, quiet=True)
    assert point.device == "Fine; Good"
    assert point == gpudec.sweep(CODE, 2, errors=None, max_frames=4000, backend="cpu", quiet=True)[0]


@pytest.mark.parametrize("first_is_busy", [False, True])
def test_only_the_card_that_is_used_gets_a_context(stand_in, first_is_busy):
    stand_in.cards = [Card(is_busy=first_is_busy), Card(), Card()]
    with gpudec.select_backend("cuda", device=1) as backend:
        backend.simulate(JOB, 0, 50)
        gpudec.decode(CODE, np.ones((3, CODE.block_length)), backend=backend)
    assert [card.has_context for card in stand_in.cards] == [False, True, False]


def test_a_process_touches_only_the_card_that_it_claims(stand_in):
    stand_in.cards = [Card(), Card("Good"), Card(is_busy=True)]
    assert backend_on_claimed_gpu("cuda", 1, max).device == "Good"
    assert [card.has_context for card in stand_in.cards] == [False, True, False]


def test_an_old_card_is_not_sent_to_cuda_13(stand_in):
    stand_in.cards = [Card("Tesla V100", capability="70")]
    assert gpudec.select_backend().name == "cpu"
    assert dict(diagnose())["GPU 0"].endswith("uninstall cupy-cuda13x, and install gpudec's extra cuda12")


def test_an_old_card_works_with_cuda_12(stand_in):
    stand_in.cards = [Card("Tesla V100", capability="70")]
    stand_in.cuda.runtime.runtimeGetVersion = lambda: 12090
    assert cuda_devices() == [0]


def test_without_cupy_the_advice_names_the_oldest_card_for_cuda_13(stand_in, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(runtime, "cupy", lambda: __import__("cupy"))
    assert "compute capability 7.5" in dict(diagnose())["CUDA"]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_is_told_the_cause_and_the_cure(stand_in):
    held, held_auto = gpudec.select_backend("cuda"), gpudec.select_backend()
    expected = held.simulate(JOB, 0, 100)

    def in_the_fork():
        for use in (lambda: gpudec.select_backend("cuda"), lambda: held.simulate(JOB, 0, 9)):
            with pytest.raises(BackendError, match=r"forked after CUDA was used.*spawn"):
                use()
        assert "forked" in gpudec.select_backend().reason
        assert same_tallies(JOB, held_auto.simulate(JOB, 0, 100), expected)
        held.close()

    child = multiprocessing.get_context("fork").Process(target=in_the_fork)
    child.start()
    child.join()
    assert child.exitcode == 0


def test_a_fork_after_another_library_used_cuda_is_recognised(stand_in):
    def refuse():
        raise CudaError("cudaErrorInitializationError: initialization error", 3)

    stand_in.cuda.runtime.getDeviceCount = refuse
    with pytest.raises(BackendError, match=r"forked.*spawn"):
        gpudec.select_backend("cuda")


def test_the_first_use_reaches_every_kernel_of_its_method(stand_in):
    gpudec.select_backend("cuda").simulate(Job("standard-tb-v6-m10", 5), 0, 0)
    of_others = {"find_tail_biters", "decide_wrapped", "measure_values"}
    assert {name for name, _, _ in stand_in.launches} == set(KERNELS) - of_others


def test_the_check_covers_every_layout():
    programs = [program(Code.parse(code), 64 << 10) for code in check.CODES]
    layouts = {(one.layout.in_registers, one.decoder.forward.kinds[0].shape) for one in programs}
    assert len(layouts) == 6
    assert {one.layout.shared_rows for one in programs} == {one.values["has_word_sums"] for one in programs} == {0, 1}


@pytest.fixture
def run_check(stand_in, monkeypatch):
    monkeypatch.setattr(check, "CODES", {str(CODE): 40})
    monkeypatch.setattr(check, "LONG_RUN_FRAMES", 500)
    monkeypatch.setattr(check, "ALL_WORDS", [range(0, 2**32, 2**20)])
    monkeypatch.setattr(doctor, "_TIMED_CODE", str(CODE))
    monkeypatch.setattr(doctor, "_SECONDS", 0.01)
    monkeypatch.setattr(gpudec.decoding, "diagnose", list)

    def run():
        result = CliRunner().invoke(app, ["doctor", "--check"])
        return result.exit_code, result.output

    return run


def test_doctor_checks_every_kernel_and_times_a_sweep(stand_in, run_check):
    status, report = run_check()
    assert (status, report.count("equal to the CPU"), report.count("frames/s")) == (0, 4, 4)
    assert {name for name, _, _ in stand_in.launches} == set(KERNELS) - {"exit_by_dual_sum"}


def test_doctor_names_what_differs(stand_in, run_check):
    stand_in.edit_source = lambda source: source.replace("Count(listed[blockIdx.x])", "Count(0)")
    status, report = run_check()
    assert status == 1
    assert "wava differs in int8 on the device" in report
    assert "on the host" not in report


def test_doctor_fails_without_a_gpu_to_check(stand_in, run_check):
    stand_in.cards = []
    status, report = run_check()
    assert status == 1
    assert "no GPU to check" in report
