import json

import pytest

from ktexact.exact.errors import InputError
from ktexact.report.paper.long_runs import entropy_curves, read_long_runs
from tests.commands import run


def wrapped(initial, result):
    usage = {"seconds": 1.0, "cpu_seconds": 2.0, "peak_bytes": 10**9, "machine": "a test"}
    return {
        "command": "ktexact",
        "initial": initial,
        "twist": "3",
        "tolerance": "1e-4",
        **usage,
        "result": result,
    }


def long_run(initial, entropies, rad):
    steps = [{"step": k, "lmax": 1, "entropy": {"mid": str(s), "rad": rad}} for k, s in enumerate(entropies)]
    parameters = {"initial": initial, "twist": "3", "turn": "pi/2", "spin": None}
    return wrapped(initial, {"version": "0", "parameters": parameters, "steps": steps})


def read(folder, *records):
    for index, record in enumerate(records):
        (folder / f"{index}.json").write_text(json.dumps(record))
    return read_long_runs(folder)


def own_run(entropies, rad):
    return {"initial": "x", "twist": "3", "symmetry": "odd", **long_run("x", entropies, rad)["result"]}


def test_the_output_of_evolve_is_read(tmp_path):
    result = run("evolve", "--initial", "x", "--steps", 1, "--tolerance", "1e-4", "--json").json
    (record,) = read(tmp_path, wrapped("x", result))
    assert [step["entropy"] for step in record["steps"]] == [step["entropy"] for step in result["steps"]]


def test_each_step_gets_its_narrowest_enclosure(tmp_path):
    runs = read(tmp_path, long_run("x", [1, 2, 3, 4], "0.5"), long_run("x", [1, 2, 3], "0.25"))
    entropy = entropy_curves([own_run([1, 2], "0.125")], runs)["x", "3"].entropy
    assert [float(value.rad()) for value in entropy] == pytest.approx([0.125, 0.125, 0.25, 0.5])


def test_runs_that_contradict_each_other_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"0\.json contradicts another run at step 1"):
        entropy_curves([own_run([1, 2], "0.1")], read(tmp_path, long_run("x", [1, 2.3], "0.1")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"spin": null', '"spin": "20"', "no classical run"),
        ('"pi/2"', '"1"', "no classical run"),
        ('"twist": "3", "turn"', '"twist": "2", "turn"', "no classical run"),
        ('"x"', '"z"', "no classical run"),
        ('"step": 1', '"step": -1', "steps 0, 1, 2"),
        ('"seconds"', '"minutes"', "it has no 'seconds'"),
        ('"0.1"', '"-0.1"', "negative"),
        ('"0.1"', '"1e999999999"', "not the record"),
        ("}]}}", "", "not the record"),
    ],
)
def test_a_record_of_something_else_is_refused(tmp_path, old, new, message):
    (tmp_path / "run.json").write_text(json.dumps(long_run("x", [1, 2], "0.1")).replace(old, new))
    with pytest.raises(InputError, match=message):
        read_long_runs(tmp_path)


@pytest.mark.parametrize("seconds", [json.dumps("x" * 10**5), "[" * 10**5], ids=["long", "deep"])
def test_a_huge_value_gets_a_short_refusal(tmp_path, seconds):
    text = json.dumps(long_run("x", [1, 2], "0.1"))
    (tmp_path / "run.json").write_text(text.replace('"seconds": 1.0', f'"seconds": {seconds}'))
    with pytest.raises(InputError, match="not the record of a long run") as refusal:
        read_long_runs(tmp_path)
    assert len(str(refusal.value)) < 300 + len(str(tmp_path))
