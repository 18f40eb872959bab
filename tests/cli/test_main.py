import errno
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import typer

import ktexact
from ktexact.cli.commands import COMMANDS
from ktexact.cli.running import app
from tests.commands import refusal, run


def command_paths(command, path=()):
    children = getattr(command, "commands", {})
    return [p for name, child in children.items() for p in command_paths(child, (*path, name))] or [path]


@pytest.mark.parametrize("path", command_paths(typer.main.get_command(app)), ids=" ".join)
def test_every_command_has_an_example(path):
    result = run(*path, "--help")
    assert result.status == 0
    assert f"ktexact {' '.join(path)}" in result.out.partition("Example")[2]


@pytest.mark.parametrize("paths", [[[]], [[name] for name in COMMANDS]], ids=["of the whole", "of each"])
def test_help_loads_nothing_heavy(paths):
    script = f"import sys, ktexact.cli.main as m; [m.main([*p, '-h']) for p in {paths}]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    loaded = loaded.splitlines()[-1]
    assert ("ktexact.cli.evolve" in loaded.split()) == (["evolve"] in paths)
    assert not {"numba", "sympy", "matplotlib", "distributed"} & set(loaded.split())


def test_the_help_lists_each_command_in_one_whole_line():
    lines = run("--help").out.partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in lines] == list(typer.main.get_command(app).commands)
    assert all(line.endswith(".") and not line.endswith("...") for line in lines)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["evolv"], "No such command 'evolv'"),
        (["evolve", "--steps", "1"], "--initial"),
        (["evolve", "--initial", "x", "--steps", "two"], "'--steps'"),
        (["evolve", "--initial", "x", "--steps", "1", "--lmax", "5"], "'ktexact evolve --help'"),
    ],
)
def test_usage_errors_are_one_line(args, cause):
    assert cause in refusal(*args)


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "ktexact: interrupted\n"),
        (BrokenPipeError(), 141, ""),
        (MemoryError(), 2, "ktexact: out of memory"),
        (OSError(errno.ENOSPC, "No space left", "a.ktx"), 2, "ktexact: a.ktx: No space left\n"),
        (ktexact.InputError("[red]\x1b[2J\nb"), 2, "ktexact: [red]\\x1b[2J b\n"),
    ],
    ids=repr,
)
def test_each_failure_has_its_status(monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("ktexact.inputs.top_text.chosen_top", fail)
    result = run("evolve", "--initial", "x", "--steps", 1)
    assert result.status == status
    assert result.err.startswith(message)
    assert result.err.count("\n") == bool(message)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        result = subprocess.run(
            [sys.executable, "-m", "ktexact", "--help"], stdout=pipe, stderr=subprocess.PIPE
        )
    assert (result.returncode, result.stderr) == (141, b"")


@pytest.mark.parametrize(("interrupts", "status"), [(True, 130), (False, 70)])
def test_an_error_that_ctrl_c_causes_is_no_crash(interrupts, status):
    script = f"""
import signal, sys
from ktexact.cli import main, running

def invoke(_):
    try:
        if {interrupts}:
            signal.raise_signal(signal.SIGINT)
    finally:
        raise RuntimeError("stopped halfway")

running._invoke = invoke
signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
sys.exit(main.main())
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == status and ("Traceback" in result.stderr) != interrupts


@pytest.mark.parametrize("angles", [["0.3", "-pi/2", "1"], ["0.3,-pi/2,1"], ["0.3,", "-pi/2,", "1"]])
def test_three_numbers_are_parted_by_spaces_or_commas(tmp_path, angles):
    np.save(matrix := tmp_path / "D.npy", np.array(ktexact.wigner_D(1, "0.3", "-pi/2", 1).tolist(), complex))
    turned = tmp_path / "turned.ktx"
    assert run("rotate", "x", "--angles", *angles, "--output", turned).status == 0
    assert run("check", "rotate", "--angles", *angles, turned, "--initial", "x").status == 0
    assert run("check", "rotation-matrix", "--angles", *angles, matrix, "--degree", 1).status == 0
    assert run("orbit", "--start", *angles, "--steps", 1, "--json").json["parameters"]["start"][1] == "-pi/2"
    assert "three numbers" in refusal("rotate", "x", "--angles", "1,2", "--output", turned)


@pytest.mark.sampled
@pytest.mark.parametrize("module", ["typer", "flint", "numpy"])
def test_ctrl_c_during_an_import_is_quiet(module):
    script = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
sys.addaudithook(lambda event, what: event == "import" and what[0] == {module!r} and signal.raise_signal(2))
from ktexact.cli.main import main
sys.exit(main())
"""
    command = [sys.executable, "-c", script, "evolve", "--initial", "x", "--steps", "1"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 130 and result.stderr in ("", "ktexact: interrupted\n")


@pytest.mark.sampled
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_run_that_is_ended_leaves_no_partial_file_and_prints_its_steps(tmp_path, name):
    script = f"""
import os, signal, sys
from ktexact.cli.main import main
signal.signal(signal.{name}, signal.SIG_DFL)
vars(os).pop("O_TMPFILE", None)  # so that a partial file has a name
os.fsync = lambda _: signal.raise_signal(signal.{name})
sys.exit(main())
"""
    command = [sys.executable, "-c", script, "evolve", "--initial", "x", "--steps", "0", "--json"]
    result = subprocess.run([*command, "--output", tmp_path / "a.ktx"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (-getattr(signal, name), "ktexact: interrupted\n")
    assert not list(tmp_path.iterdir()) and '"step": 0' in result.stdout
