# ruff: noqa: F811
"""The three operations that judge a code for a kicked top: floquet, ket and orbit."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import qutip

import ktexact as kt
from ktexact.oracle import Floquet, KetEvolution, PointEvolution
from ktexact.testing import assert_floquet, assert_ket, assert_orbit
from tests.commands import refusal, run
from tests.oracle import tops
from tests.oracle.frozen import vectors  # noqa: F401

RIGHT = {"twist": 3.0, "turn": 1.25, "first": "turn"}
START = (1, -2, 0.5)
CLASSICAL = {
    "the other order of twist and turn": {"first": "twist"},
    "sign of the twist": {"twist": -3.0},
    "sign of the turn": {"turn": -1.25},
    "a turn about x": {"axis": "x"},
    "j for 2j: twice the twist": {"twist": 6.0},
    "the other order of twist and turn; and a turn about x": {"first": "twist", "axis": "x"},
}


def singles(verdict):
    return {text for text in verdict.explanations if "; and " not in text}


def quantum(spin):
    """The two problems, and a right ket."""
    top = kt.KickedTop(spin=spin, **RIGHT)
    return (
        Floquet(top, convention="standard"),
        KetEvolution("coherent(1, 2)", top, 3, convention="standard"),
        tops.ket(spin, 1, 2, steps=3, **RIGHT),
    )


@pytest.mark.parametrize(("name", "spin"), [*zip(CLASSICAL, (2, 2.5) * 3, strict=True), ("2j + 1", 2)])
def test_each_mistake_of_a_quantum_code_is_named(name, spin):
    (matrices, kets, _), code = quantum(spin), RIGHT | CLASSICAL.get(name, {"divisor": 2 * spin + 1})
    verdicts = matrices.judge(tops.floquet(spin, **code)), kets.judge(tops.ket(spin, 1, 2, steps=3, **code))
    for verdict in verdicts:
        assert verdict.outcome == "fail" and any(text.startswith(name) for text in verdict.explanations)
        alike = {"conjugated", "m reversed", "m reversed (input and result)"} if "sign" in name else set()
        assert all(text.startswith(name) or "only phases" in text for text in singles(verdict) - alike)


def test_m_reversed_is_named_and_is_right_under_qutip():
    (matrices, kets, right), top = quantum(2.5), kt.KickedTop(spin=2.5, **RIGHT)
    flipped = np.flip(tops.floquet(2.5, **RIGHT))
    assert singles(matrices.judge(flipped)) == {"m reversed", "sign of the turn"}
    assert singles(kets.judge(right[::-1])) == {"m reversed (the result)"}
    start = qutip.Qobj(tops.ket(2.5, 1, 2, steps=0, **RIGHT)[::-1])
    assert assert_floquet(qutip.Qobj(flipped), top, convention="qutip").error.upper < 1e-14
    for initial, result, steps in ((start, qutip.Qobj(right[::-1]), 3), (right[::-1], start.full(), -3)):
        assert assert_ket(result, initial, top, steps, convention="qutip").error.upper < 1e-14
    flipped[0, 1] += 1e-9
    with pytest.raises(AssertionError, match=r"U\(m1=5/2, m2=3/2\)"):
        assert_floquet(flipped, top, convention="qutip")


def test_a_global_phase_passes_only_on_request():
    (_, strict, right), top = quantum(2), kt.KickedTop(spin=2, **RIGHT)
    loose = KetEvolution(kt.Ket.coherent(2, 1, 2), top, 3, convention="standard", up_to_phase=True)
    assert singles(strict.judge(right * np.exp(2j))) == {"a global phase, which up_to_phase allows"}
    for phase in (2, -0.5, 0):
        assert loose.judge(right * np.exp(1j * phase)).error.upper < 1e-14
    for wrong in (
        right * (1 + 1e-9),
        right * np.exp(1e-9j * np.arange(5)),
        0 * right,
        abs(right),
        right * np.nan,
    ):
        assert loose.judge(wrong, explain=False).outcome == "fail"
    assert singles(loose.judge(1j * tops.ket(2, 1, 2, steps=3, axis="x", **RIGHT))) == {"a turn about x"}


def test_a_mistyped_twist_and_a_blind_spot_are_found():
    verdict = quantum(2)[0].judge(tops.floquet(2, **RIGHT | {"twist": 3.01}))
    assert "3.01" in verdict.explanations[0]
    untwisted = assert_floquet(
        tops.floquet(2, 0, 1, "turn"), kt.KickedTop(0, 1, 2), convention="standard", blind_spots=True
    )
    assert "the other order of twist and turn" in untwisted.blind_spots
    assert "sign of the turn" not in untwisted.blind_spots


@pytest.mark.parametrize(("dtype", "limit", "unit"), [(float, 1e-12, 1e-14), (np.float32, 1e-4, 1e-5)])
def test_rounding_explains_where_a_right_code_leaves_a_chaotic_orbit(dtype, limit, unit):
    top, result = kt.KickedTop(6, 1.25), tops.orbit(*START, 6.0, 1.25, "twist", 80, dtype=dtype)
    step = int(np.argmax(abs(result - kt.orbit(START, top, 80).to_numpy()).max(axis=1) > limit))
    verdict = PointEvolution(START, top, 80).judge(result, max_error=limit)
    assert (verdict.outcome, verdict.left_at, verdict.rounding_explains) == ("fail", step, True) and step > 3
    assert 0 < verdict.step_error < unit and not verdict.explanations
    assert f"at step {step}.\nRounding explains" in str(verdict) and verdict.to_json()["left_at"] == step
    assert assert_orbit(result[:step], START, top, step - 1, max_error=limit).left_at is None

    result[60, 1] += 100 * unit
    verdict = PointEvolution(START, top, 80).judge(result, max_error=limit)
    assert (verdict.left_at, verdict.rounding_explains) == (step, False) and verdict.step_error > 99 * unit


@pytest.mark.parametrize("name", CLASSICAL)
def test_the_mistake_of_a_long_orbit_is_named(name):
    result = tops.orbit(*START, steps=300, **RIGHT | CLASSICAL[name])
    verdict = PointEvolution(START, kt.KickedTop(**RIGHT), 300).judge(result)
    assert (verdict.left_at, verdict.rounding_explains, verdict.explanations) == (1, False, (name,))


def test_orbits_that_run_backward_start_elsewhere_or_break_down():
    problem, result = (
        PointEvolution(START, kt.KickedTop(**RIGHT), -4),
        tops.orbit(*START, -3, -1.25, "twist", 4),
    )
    assert problem.judge(result).passed
    assert problem.judge(-result).left_at == 0 and not problem.judge(2 * result).rounding_explains
    assert not problem.judge(result + 1e-9j).rounding_explains
    result[3:] = np.nan
    assert problem.judge(result).left_at == -3
    with pytest.raises(kt.InputError, match=r"for the start and for each step, in the shape \(5, 3\)"):
        problem.judge(result[1:])


def test_files_of_kets_and_orbits_are_checked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start, end = (tops.ket(1, 1, 2, steps=steps, **RIGHT) for steps in (0, 2))
    np.savetxt("start.txt", np.c_[start.real, start.imag])
    np.save("start.npy", start[:, None])
    np.savetxt("end.csv", np.c_[-end.imag, end.real], delimiter=",")
    top = ("--turn", 1.25, "--first", "turn", "--steps", 2)
    command = ("check", "ket", "end.csv", *top, "--convention", "standard", "--spin", 1, "--initial")
    assert [run(*command, name, "--up-to-phase").status for name in ("start.txt", "start.npy")] == [0, 0]
    assert "a global phase" in run(*command, "start.npy").out
    assert "spin 2" in refusal(*command, "start.npy", "--spin", 2)
    np.savetxt("orbit.csv", tops.orbit(*START, steps=2, axis="x", **RIGHT), delimiter=",", header="x,y,z")
    found = run("check", "orbit", "orbit.csv", "--start", "1,-2,0.5", *top, "--json").json
    assert (found["left_at"], found["explanations"]) == (1, ["a turn about x"])


@pytest.mark.deep
def test_the_vectors_agree_with_floats_and_catch_their_mistakes(vectors):
    def error(case, **changes):
        p = case["parameters"] | changes
        p["first"] = ("twist", "turn")[p.pop("turn_first")]
        if case["operation"] == "orbit":
            values, shift = tops.orbit(steps=2, **p), (0, 0)
        elif case["operation"] == "ket":
            values, shift = tops.ket(**p)[None], (-p["spin"], p["spin"])
        elif case["operation"] == "expectation":
            values, shift = tops.expectation(**p)[None], (-p["spin"], 0)
        elif case["operation"] == "quasienergies":
            values, shift = np.sort(tops.quasienergies(**p))[None], (-p["spin"], 0)
        else:
            values, shift = tops.floquet(**p), (p["spin"],) * 2
        return max(
            abs(
                values[tuple(np.add(v["index"], shift).astype(int))]
                - v["real"]["double"]
                - 1j * v["imag"]["double"]
            )
            for v in case["values"]
        )

    cases = [
        c
        for c in json.loads((vectors / "vectors.json").read_text())["cases"]
        if "turn_first" in c["parameters"] and c["operation"] != "tangent-map"
    ]
    assert {case["operation"] for case in cases} == {
        "floquet",
        "ket",
        "orbit",
        "quasienergies",
        "expectation",
    }
    for case in cases:
        assert error(case) < 1e-11, case["id"]
        wrong = [
            {"turn_first": 1 - case["parameters"]["turn_first"]},
            {"twist": -2.5},
            {"turn": -1.25},
            {"axis": "x"},
        ]
        if case["operation"] == "quasienergies":  # the spectrum is blind to the order and to the turn's axis
            wrong = [{"twist": -2.5}, {"divisor": 2 * case["parameters"]["spin"] + 1}]
        for changes in [{"phi": 2 + 2 * np.pi}] if case["id"] == "ket/coherent" else wrong:
            assert error(case, **changes) > 1e-4, (case["id"], changes)


def test_the_qutip_script_passes_and_then_learns_of_its_divisor(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/qutip_top.py"), run_name="__main__")
    before, after = capsys.readouterr().out.split("Now with")
    assert before.count("pass: ") == 2 and "\nfail" in after and "- 2j + 1 for 2j in the twist\n" in after
