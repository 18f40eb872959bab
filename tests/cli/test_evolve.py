import csv
import errno
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import ktexact as kt
from ktexact.exact.balls import lower, upper
from tests.commands import refusal, run

# From a floating-point computation that shares no method with ktexact, good to about 1e-12.
ENTROPIES_FROM_X = [0.6931471805599453, 2.0652026631189, 3.0413258576877]


def evolve(*args, initial="x", steps=2):
    result = run("evolve", "--initial", initial, "--steps", steps, *args)
    assert result.status == 0, result.err
    return result


def entropies(result):
    return [float(step["entropy"]["mid"]) for step in result.json["steps"]]


def test_json_encloses_what_the_library_computes():
    result = evolve("--json")
    assert result.json["version"] == kt.__version__
    assert result.json["parameters"].items() >= {"twist": "3", "turn": "pi/2", "tolerance": "1e-20"}.items()
    assert entropies(result) == pytest.approx(ENTROPIES_FROM_X, abs=1e-11)
    states = kt.trajectory(kt.Density.from_expression("x"), kt.KickedTop(), steps=2)
    for step, (record, state) in enumerate(zip(result.json["steps"], states, strict=True)):
        middle, radius = Fraction(record["entropy"]["mid"]), Fraction(record["entropy"]["rad"])
        assert (record["step"], record["lmax"]) == (step, state.lmax)
        assert middle - radius <= lower(state.entropy()) <= upper(state.entropy()) <= middle + radius
        assert radius <= 1e-17
        assert upper(state.radius) <= Fraction(record["radius"]) <= 2.1e-20


def test_the_table_has_a_row_a_step():
    result = evolve()
    header, *rows = result.out.splitlines()
    assert header.split() == ["step", "lmax", "entropy", "S", "exp", "S", "radius"]
    cells = [row.split() for row in rows]
    assert [row[0] for row in cells] == ["0", "1", "2"]
    assert [float(row[2]) for row in cells] == pytest.approx(ENTROPIES_FROM_X, abs=1e-11)
    assert [float(row[3]) for row in cells] == pytest.approx([2, 7.886896, 20.93298], abs=1e-4)
    assert result.err == ""


def test_a_constant_evolves_and_has_no_entropy():
    result = evolve("--json", initial="x^2 + y^2 + z^2")
    assert [step["entropy"] for step in result.json["steps"]] == [None] * 3
    assert result.err == "ktexact: a constant density has no entropy\n"
    assert evolve(initial="1").out.count("none") == 6


def test_negative_values_and_the_way_back_through_a_file(tmp_path):
    top = ("--twist", "-1/2", "--turn", "-pi/3", "--json")
    forward = evolve(*top, "--output", tmp_path / "there.ktx", initial="-x + y*z")
    back = evolve(*top, initial=tmp_path / "there.ktx", steps=-2)
    assert [step["step"] for step in back.json["steps"]] == [0, -1, -2]
    assert entropies(back) == pytest.approx(entropies(forward)[::-1], abs=1e-14)


def test_engines_agree_on_the_quantum_top():
    fast, reference = (evolve("--spin", "3/2", "--engine", name, "--json") for name in ("fast", "reference"))
    assert fast.json["steps"][-1]["lmax"] == 3
    assert entropies(fast) == pytest.approx(entropies(reference), abs=1e-14)


def test_files_in_other_conventions(tmp_path):
    path = tmp_path / "alm.npy"
    saving = ("--output", path, "--output-convention", "healpy", "--output-lmax", 30)
    first = evolve(*saving, "--plot", tmp_path / "map.png", "--json", steps=1)
    assert 0 < Fraction(first.json["output"]["radius"]) < 1e-15
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    second = evolve("--convention", "healpy", "--input-lmax", 30, "--json", initial=path, steps=1)
    assert entropies(second) == pytest.approx(ENTROPIES_FROM_X[1:], abs=1e-11)


def test_a_checkpoint_changes_nothing_and_keeps_to_its_parameters(tmp_path):
    plain = evolve("--json").json
    for _ in range(2):
        assert evolve("--checkpoint", tmp_path / "run", "--json").json == plain
    assert "twist" in refusal(
        "evolve", "--initial", "x", "--steps", 2, "--twist", 2, "--checkpoint", tmp_path / "run"
    )


def test_a_dry_run_estimates_and_writes_nothing(tmp_path):
    files = ("--output", tmp_path / "a.ktx", "--checkpoint", tmp_path / "run")
    result = evolve("--dry-run", "--json", "--tolerance", "1e-12", *files, steps=5)
    last = result.json["forecast"][-1]
    assert last["step"] == 5
    assert 1272 / 2 < last["lmax"] < 1272 * 2
    assert not list(tmp_path.iterdir())
    assert evolve("--dry-run", steps=11).out.splitlines()[-1].split()[0] == "11"


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--initial", "x +* y", "unexpected '*'"),
        ("--initial", "1/x", "not a polynomial"),
        ("--initial", "Y(1,2)", "|m| <= l"),
        ("--initial", "missing.csv", "missing.csv"),
        pytest.param("--initial", "(" * 1000 + "x" + ")" * 1000, "nesting", id="nesting"),
        ("--twist", "nan", "not a finite number"),
        ("--twist", "9**9**9", "too large"),
        ("--turn", "1e999999999", "digits"),
        ("--tolerance", "0", "above 0"),
        ("--threads", "0", "threads"),
        ("--engine", "quick", "reference"),
        ("--spin", "1/3", "half-integer"),
        ("--steps", "50", "steps would fit"),
        ("--twist", "1e9", "weaker twist"),
        ("--twist", "1e400", "weaker twist"),
        ("--output", "no/such/folder/a.ktx", "no/such/folder"),
        ("--output", "a.docx", ".ktx"),
        ("--plot", "a.docx", ".png"),
    ],
)
def test_refusals_come_before_any_row(option, value, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("evolve", "--initial", "x", "--steps", 1, option, value)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
    assert not list(tmp_path.iterdir())


def test_json_keeps_the_steps_before_one_that_does_not_fit(monkeypatch):
    def check_step(self, done, state):
        if done == 2:
            raise kt.LimitError("this run cannot fit")

    monkeypatch.setattr("ktexact.evolution.forecast.Forecaster.check_step", check_step)
    result = run("evolve", "--initial", "x", "--steps", 3, "--json")
    assert (result.status, result.err) == (2, "ktexact: this run cannot fit\n")
    entropies = [float(step["entropy"]["mid"]) for step in result.json["steps"]]
    assert entropies == pytest.approx(ENTROPIES_FROM_X, abs=1e-11)
    assert run("evolve", "--initial", "x", "--steps", 50, "--json").out == ""


@pytest.mark.parametrize(("initial", "convention"), [("x", "helpy"), ("I*x", "healpy")])
def test_an_output_convention_is_checked_before_the_run(initial, convention, tmp_path):
    saving = ("--output", tmp_path / "a.npy", "--output-convention", convention)
    result = run("evolve", "--initial", initial, "--steps", 1, *saving)
    assert (result.status, result.out) == (2, "")
    assert "healpy" in result.err


def test_a_failed_write_keeps_the_enclosures(tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("ktexact.cli.outputs.OutputOptions.write", full_disk)
    result = run("evolve", "--initial", "x", "--steps", 2, "--json", "--output", tmp_path / "a.ktx")
    assert (result.status, result.err) == (2, "ktexact: No space left on device\n")
    assert entropies(result) == pytest.approx(ENTROPIES_FROM_X, abs=1e-11)


def test_ctrl_c_stops_a_long_run(tmp_path):
    command = [
        sys.executable,
        "-m",
        "ktexact",
        "evolve",
        "--initial",
        "x",
        "--steps",
        "6",
        "--tolerance",
        "1e-40",
    ]
    with subprocess.Popen(
        [*command, "--output", tmp_path / "a.ktx"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            assert any(row.startswith("2 ") for row in process.stdout)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not list(tmp_path.iterdir())


def rows_of(result):
    return list(csv.DictReader(result.out.splitlines()))


def means(result, text):
    return [float(step["means"][text]["mid"]) for step in result.json["steps"]]


def test_the_turn_can_come_first():
    """A quarter turn takes x to -z, which a twist leaves alone."""
    result = evolve("--first", "turn", "--mean", "z", "--mean", "x", "--json", initial="1 + x", steps=1)
    assert result.json["parameters"]["first"] == "turn"
    assert means(result, "z") + means(result, "x") == pytest.approx([0, -1 / 3, 1 / 3, 0], abs=1e-18)


def test_means_in_a_table_and_where_there_is_none():
    header, row = evolve("--mean", "z^2", "--mean", "I*z", initial="1 + z", steps=0).out.splitlines()
    assert row[header.index("mean z^2") :].startswith("0.3333333333")
    assert row[header.index("mean I*z") :].startswith("(") and "(0.33333333" in row
    assert row[header.index("radius") :] == row.split()[-1]
    result = evolve("--mean", "z", "--json")
    assert [step["means"] for step in result.json["steps"]] == [{"z": None}] * 3
    assert result.err.count("\n") == 1 and "integral may be zero" in result.err


def test_low_degrees_are_those_of_the_whole(tmp_path):
    whole = evolve("--mean", "z", "--json", initial="1 + x")
    saving = ("--output", tmp_path / "a.npy", "--output-lmax", 1)
    low = evolve("--mean", "z", "--up-to", 1, "--json", *saving, initial="1 + x")
    assert means(low, "z") == pytest.approx(means(whole, "z"), abs=1e-15)
    assert {step["entropy"] for step in low.json["steps"]} == {None} and "up to 1" in low.err
    assert np.load(tmp_path / "a.npy").shape == (4,)


def test_the_truncated_model_keeps_its_degree():
    """Degree 1 keeps the mean of (1 - z^2) cos 3z, over that of 1 - z^2, at each twist."""
    result = evolve("--truncate-at", 1, "--turn", 0, "--mean", "x", "--json", initial="1 + 3*x")
    kept = (np.sin(3) - 3 * np.cos(3)) / 9
    assert means(result, "x") == pytest.approx([1, kept, kept**2], abs=1e-14)
    assert result.json["steps"][-1]["lmax"] == 1 and "cuts at degree 1" in result.err


def test_csv_over_a_list_of_twists():
    rows = rows_of(evolve("--twist", "-1/2,3", "--csv"))
    assert [(row["twist"], row["step"]) for row in rows] == [(a, k) for a in ("-0.5", "3.0") for k in "012"]
    for row, true in zip(rows[3:], ENTROPIES_FROM_X, strict=True):
        low, high = float(row["entropy_lower"]), float(row["entropy_upper"])
        assert true - 1e-11 < low < high < true + 1e-11
        assert float(row["entropy_text"].partition("(")[0]) == pytest.approx(true, abs=1e-11)


def test_steps_are_drawn_for_each_twist_and_mean(tmp_path):
    drawing = ("--plot-steps", tmp_path / "a.svg", "--csv", "--twist", "1,2", "--mean", "z", "--mean", "y")
    evolve(*drawing, initial="1 + x", steps=-1)
    text = (tmp_path / "a.svg").read_text()
    assert all(f"mean of {f}, twist {a}" in text for f in "yz" for a in "12") and "inverse step" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--first kick", '"twist" or "turn"'),
        ("--twist 1,2", "needs --csv"),
        ("--twist 1, --csv", "empty"),
        ("--twist 1,2 --csv --output a.ktx", "one twist"),
        ("--csv --json", "not both"),
        ("--csv --dry-run", "not --csv"),
        ("--mean 1/z", "not a polynomial"),
        ("--up-to -1", "up_to"),
        ("--up-to 2 --output a.ktx", "no whole density"),
        ("--up-to 2 --output a.npy --output-lmax 3", "unknown, not zero"),
        ("--up-to 2 --output a.npy", "projection"),
        ("--up-to 2 --plot-steps a.png", "needs a --mean"),
        ("--plot-steps a.docx", ".png"),
        ("--epoch 2020", "for a file"),
    ],
)
def test_options_that_do_not_fit_are_refused(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal("evolve", "--initial", "x", "--steps", 1, *words.split())
    assert not list(tmp_path.iterdir())


def test_a_stopped_run_keeps_its_last_state_and_force_goes_on(tmp_path, monkeypatch):
    def check_step(self, done, state):
        if done == 1:
            raise kt.LimitError("this run cannot fit")

    monkeypatch.setattr("ktexact.evolution.forecast.Forecaster.check_step", check_step)
    command, kept = ("evolve", "--initial", "x", "--steps", 2, "--output", tmp_path / "a.npy"), "a.step-1.ktx"
    assert run(*command).status == 2 and [path.name for path in tmp_path.iterdir()] == [kept]
    assert float(kt.load(tmp_path / kept).entropy()) == pytest.approx(ENTROPIES_FROM_X[1], abs=1e-11)
    (tmp_path / kept).write_text("mine")
    assert "exists already" in run(*command).err and (tmp_path / kept).read_text() == "mine"
    assert entropies(run(*command, "--force", "--json")) == pytest.approx(ENTROPIES_FROM_X, abs=1e-11)


def test_the_columns_of_a_file_can_be_named(tmp_path):
    (tmp_path / "a.txt").write_text("0 1 2 0\n")
    reading = (
        "--initial",
        tmp_path / "a.txt",
        "--convention",
        "standard",
        "--columns",
        "m,l,re,im",
        "--json",
    )
    assert run("evolve", *reading, "--steps", 0).json["steps"][0]["lmax"] == 1
    found = run("correlation", *reading, "--with", "Y(1,0)", "--steps", 0).json["steps"]
    assert [float(step["correlation"]["real"]["mid"]) for step in found] == [2]


@pytest.mark.parametrize("steps", [3, -3])
def test_correlations_in_each_form(steps):
    """Under twists alone, x has the overlap pi times the integral of (1 - z^2) cos(k z) with itself."""
    command = ("correlation", "--initial", "x", "--twist", 1, "--turn", 0, "--steps", steps)
    true = [4 * np.pi / 3, *(4 * np.pi * (np.sin(k) - k * np.cos(k)) / k**3 for k in (1, 2, 3))]
    records, table, rows = (
        run(*command, "--json").json["steps"],
        run(*command),
        rows_of(run(*command, "--csv")),
    )
    assert [record["step"] for record in records] == [k * steps // 3 for k in range(4)]
    assert [float(record["correlation"]["real"]["mid"]) for record in records] == pytest.approx(true)
    assert [float(line.split()[1]) for line in table.out.splitlines()[1:]] == pytest.approx(true)
    assert [float(row["real_lower"]) for row in rows] == pytest.approx(true)


def test_a_source_may_start_with_a_minus():
    assert run("show", "-1+y").status == 0


@pytest.mark.parametrize(
    ("option", "subject"),
    [("--up-to", "only the degrees up to 3 of"), ("--truncate-at", "the model that cuts")],
)
def test_a_file_of_a_part_is_not_said_to_be_near_the_whole(option, subject, tmp_path):
    said = evolve(option, 3, "--output", tmp_path / "part.csv").err.splitlines()[-1]
    assert "within" in said and f" of {subject}" in said
