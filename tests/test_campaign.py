"""The campaign covers what is certified, passes on a sample, and fails when a result is spoiled."""

import dataclasses
import functools
import inspect
import json
import re
from collections import Counter
from fnmatch import fnmatchcase
from fractions import Fraction
from pathlib import Path

import pytest
from flint import acb, acb_mat, arb, arb_mat

import ktexact as kt
from ktexact.exact.balls import precision
from ktexact.kernel import block, turns
from ktexact.oracle.judge import verdict
from ktexact.special.ball_array import ball_array, balls_of
from ktexact.special.ball_pairs import each
from ktexact.states.density import density_of, state_of
from ktexact.states.ket import amplitudes_of, ket_of
from tests.campaign import __main__ as command
from tests.campaign import draws, verdicts
from tests.campaign.check import FalseEnclosure, TooWide
from tests.campaign.kinds import KINDS, plan, run

NOT_CERTIFIED = {
    "doubles and pictures": "*.to_numpy *.to_array plot_* Grid.theta Grid.phi *_errors *.by_degree",
    "statistics and test inputs": "lyapunov LyapunovStatistics.* entropy_growth EntropyGrowth.*"
    " cross_check CrossCheck.* testing.strategies.*",
    "the arguments": "KickedTop* Top* Turn* Twist Twist.* Kick Kick.*"
    " Ket.spin Orbit.steps Orbit.top *Verdict.max_*",
    "shapes and views": "*.shape *.ndim *.size *.reshape *.tolist *.real *.imag *.is_complex *.lmax *.gather",
    "descriptions": "*.history *.constants *.name *.to_json *.is_projection __version__ *Error",
    "the wording of a verdict": "*.blind_spots *.explanations *.measure *.non_finite *.passed *.reference"
    " *.subject *.truncated_at *.warning *.limit_reason *.unjudged *.where *.caveat",
}
PUBLIC = re.findall(r"^ktexact\.([\w.]+)", Path(__file__).with_name("public.txt").read_text(), re.M)
COVERED = {name for kind in KINDS.values() for name in kind.covers.split()}
BLOCKS = [name for name in KINDS if name.startswith("block")]


def uncovered(names):
    patterns = " ".join(NOT_CERTIFIED.values()).split()
    return [x for x in names if x not in COVERED and not any(fnmatchcase(x, pattern) for pattern in patterns)]


def test_every_certified_name_is_in_a_kind():
    assert uncovered([*PUBLIC, "Density.new"]) == ["Density.new"] and set(PUBLIC) >= COVERED


def test_a_kind_uses_the_names_that_it_lists():
    shared = inspect.getsource(draws) + inspect.getsource(verdicts)
    for name, kind in KINDS.items():
        source = inspect.getsource(inspect.getmodule(kind.case)) + shared
        assert all(re.search(rf"\.{x.rpartition('.')[2]}\b", source) for x in kind.covers.split()), name


def test_the_plan_follows_the_weights():
    cases = plan(30_000, 7)
    assert Counter(name for name, _ in set(cases)) == {name: kind.weight for name, kind in KINDS.items()}
    assert min(kind.weight for kind in KINDS.values()) >= 100 and min(seed for _, seed in cases) == 7
    assert plan(500, 7) == cases[:500]


# Seeds of quick cases, for the kinds that can be slow.
QUICK = {"long-steps": 1, "block-classical": 10, "block-quantum": 15, "block-turn-series": 4}
# Slow kinds that compare in the same way as a quicker one.
ALIKE = {
    "sampled-steps",
    "long-steps",
    "chain",
    "quantum-steps",
    "steps",
    "truncate-at",
    "trajectory",
    "exact-operator",
}
ALIKE |= {"block-quantum", "block-turn-series", "high-rotate", "exact-rotate", "blob", "sums", "parts"}


@pytest.mark.parametrize("name", KINDS)
def test_a_case_passes(name):
    assert run(name, QUICK.get(name, 0)).worst <= 1


def spoiled(value, widen):
    """With a radius that is far too wide; or else with midpoints off by three radii, or a shrunk radius."""
    factor = 10**30 if widen else Fraction(1, 10**30)
    match value:
        case arb() | acb():
            with precision(2000):
                return value + (arb(0, 1 + abs(value).upper()) if widen else 3 * value.rad())
        case kt.BallArray():
            return ball_array(each(lambda x: spoiled(x, widen), balls_of(value)), value.is_complex)
        case arb_mat() | acb_mat():
            return type(value)(spoiled(value.tolist(), widen))
        case kt.Density():
            state = dataclasses.replace(state_of(value), error=state_of(value).error * factor)
            return density_of(state, (), projection=value.is_projection)
        case kt.Ket():
            record = amplitudes_of(value)
            return ket_of(dataclasses.replace(record, error=record.error * factor), ())
        case kt.Orbit() | kt.PeriodicOrbit():
            return dataclasses.replace(value, points=spoiled(value.points, widen))
        case block.Result():
            return value._replace(error=value.error * float(factor))
        case turns.Turned():
            return value._replace(errors=value.errors * float(factor))
        case verdict.Verdict():
            low, high = value.error.lower, value.error.upper
            error = verdict.Interval(low / 2, high) if widen else verdict.Interval(2 * high, 2 * high)
            return dataclasses.replace(value, error=error)
        case _:
            return [spoiled(item, widen) for item in value]


def target(name):
    """The owner and the name of a function whose result the kind checks."""
    if name in BLOCKS:
        return (turns, "turned") if name == "block-turn" else (block, "exponential")
    special = {"sums": "Density.__add__", "verdicts": "testing.assert_rotation"}
    *path, attribute = special.get(name, KINDS[name].covers).split()[0].split(".")
    return functools.reduce(getattr, path, kt), attribute


@pytest.mark.sampled
@pytest.mark.parametrize("widen", [False, True], ids=["false", "wide"])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(x, marks=[pytest.mark.deep] * (x in ALIKE))
        for x in KINDS
        if x not in ("symbolic", "printing")
    ],
)
def test_a_spoiled_result_is_noticed(monkeypatch, name, widen):
    owner, attribute = target(name)
    function = getattr(owner, attribute)

    def faulty(*arguments, **options):
        result = function(*arguments, **options)
        if options.get("engine") == "reference" or (name == "trajectory" and "resume" not in options):
            return result
        return result * 10 ** (3 if widen else -3) if name == "save" else spoiled(result, widen)

    monkeypatch.setattr(owner, attribute, faulty)
    with pytest.raises(TooWide if widen else FalseEnclosure):
        for seed in range(QUICK.get(name, 0), 100):
            run(name, seed)


def test_a_false_energy_is_noticed(monkeypatch):
    def faulty(*arguments, rotate=kt.rotate, **options):
        state = state_of(rotate(*arguments, **options))
        factor = 1 if options.get("engine") == "reference" else Fraction(99, 100)
        return density_of(dataclasses.replace(state, energy=state.energy * factor), ())

    monkeypatch.setattr(kt, "rotate", faulty)
    with pytest.raises(AssertionError, match="a false energy"):
        for seed in range(20):
            run("rotate", seed)


def test_wrong_text_and_a_wrong_formula_are_noticed(monkeypatch):
    from ktexact import symbolic

    concise, quarter_turn = kt.concise, symbolic.quarter_turn
    monkeypatch.setattr(symbolic, "quarter_turn", lambda j: -quarter_turn(j))
    monkeypatch.setattr(kt, "concise", lambda *given: re.sub(r"\(\d\)", "", concise(*given)))
    for name in ("symbolic", "printing"):
        with pytest.raises(FalseEnclosure):
            for seed in range(5):
                run(name, seed)


def test_the_command_reports_a_failure_and_goes_on_from_its_log(monkeypatch, tmp_path, capsys):
    log = tmp_path / "log.jsonl"
    options = ["--kind", "legendre", "--seed", "5", "--processes", "1", "--log", str(log)]
    assert command.main(["2", *options]) == 0
    with monkeypatch.context() as patch:
        patch.setattr(kt, "legendre", lambda *_, **__: 1 / 0)
        assert command.main(["3", *options]) == 1
    assert "FAILED --case legendre 7: ZeroDivisionError" in capsys.readouterr().out
    assert command.main(["3", *options]) == 0
    assert [json.loads(line)["seed"] for line in log.read_text().splitlines()] == [5, 6, 7, 7]
    capsys.readouterr()
    assert command.main(["--case", "legendre", "7"]) == 0
    assert f"{json.loads(log.read_text().splitlines()[-1])['worst']:.12g}" in capsys.readouterr().out
