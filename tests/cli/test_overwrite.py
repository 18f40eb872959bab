"""No command and no plot destroys a file unless it is told to."""

import shutil
from pathlib import Path

import pytest

import ktexact as kt
from ktexact.report.paper.build import redraw
from tests.commands import refusal, run
from tests.report.paper.committed import COMMITTED

EVOLVE = "evolve --initial x --steps 1 --tolerance 1e-6"
KET = "evolve --initial coherent(1,2) --spin 2 --steps 1"


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.sampled
@pytest.mark.parametrize(
    "command",
    [
        f"{EVOLVE} --output a.ktx",
        f"{EVOLVE} --checkpoint steps --output a.csv",
        f"{EVOLVE} --plot a.svg",
        f"{EVOLVE} --plot-steps a.svg",
        f"{KET} --output a.npy",
        f"{KET} --plot a.svg",
        f"{KET} --plot-steps a.svg",
        "matrix wigner-d --degree 1 --output a.npy",
        "matrix twist --order 1 --lmax 2 --output a.csv",
        "matrix floquet --spin 1 --output a.json",
        "orbit --start 1 2 3 --steps 2 --plot a.svg",
        "lyapunov --orbits 2 --plot a.svg",
        "portrait --orbits 2 --steps 2 --output a.svg",
    ],
)
def test_a_file_is_refused_before_the_work_and_replaced_on_request(command):
    *words, name = command.split()
    Path(name).write_text("mine")
    result = run(*words, name)
    assert (result.status, result.out) == (2, "") and "--overwrite" in result.err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
    assert run(*words, name, "--overwrite").status == 0 and Path(name).read_bytes() != b"mine"


def test_a_resumed_run_may_name_its_own_files_and_no_others():
    command = f"{EVOLVE} --checkpoint steps --plot-steps s.svg --output a.ktx".split()
    assert run(*command).status == run(*command).status == 0
    Path("steps/step-1.ktx").unlink()
    assert run(*command).status == 0
    Path("a.ktx").write_text("mine")
    assert "--overwrite" in refusal(*command) and Path("a.ktx").read_text() == "mine"
    assert sorted(path.name for path in Path().iterdir()) == ["a.ktx", "s.svg", "steps"]


def test_two_pictures_cannot_share_a_name():
    assert "one file" in refusal(*f"{EVOLVE} --plot a.png --plot-steps ./a.png".split())


@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.pdf"])
def test_a_plot_in_python_replaces_only_a_picture_of_ours(name):
    Path(name).write_text("mine")
    density = kt.Density.from_expression("x")
    for plot, subject in (
        (kt.plot_density, density),
        (kt.plot_portrait, kt.KickedTop()),
        (kt.plot_steps, [None]),
    ):
        with pytest.raises(kt.InputError, match="overwrite=True"):
            plot(subject, name)
    kt.plot_steps([density.norm()], name, overwrite=True)
    first = Path(name).read_bytes()
    kt.plot_steps([density.norm()] * 2, name)
    assert Path(name).read_bytes() != first


@pytest.mark.parametrize("name", ["report.md", "figure-1.png", "data/claims.json", "data/long-runs.json"])
def test_the_papers_report_leaves_a_strangers_file(name):
    folder = shutil.copytree(COMMITTED, Path("paper"))
    (folder / name).write_text("mine []\n")
    assert name in refusal("report", "paper", "--quick", "--output", folder)
    with pytest.raises(kt.InputError, match="exists already"):
        redraw(folder)
    assert (folder / name).read_text() == "mine []\n"
