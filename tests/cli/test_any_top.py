"""The flag --top."""

import numpy as np
import pytest

import ktexact as kt
from ktexact.inputs.top_text import top_from_text
from tests.any_top import image
from tests.commands import refusal, run

TEXT = "turn(y, 1.7), twist(z, 0.5), twist((1, 0, 1), pi/4)"
EVOLVE = "evolve", "--initial", "x", "--steps", 1, "--tolerance", "1e-10"


def test_evolve_prints_the_top_and_its_entropy():
    found = run(*EVOLVE, "--top", TEXT, "--json").json
    expected = kt.evolve(kt.Density.from_expression("x"), top_from_text(TEXT), 1).entropy()
    assert found["parameters"]["top"] == TEXT and "twist" not in found["parameters"]
    assert abs(float(found["steps"][1]["entropy"]["mid"]) - float(expected)) < 1e-8
    assert run(*EVOLVE, "--top", TEXT, "--csv").out.startswith("step,")


def test_the_moves_of_a_kicked_top_give_its_output():
    spelled = run(*EVOLVE, "--twist", 2, "--turn", 1, "--first", "turn", "--json")
    assert run(*EVOLVE, "--top", "turn(y, 1), twist(z, 2)", "--json") == spelled


def test_orbit_follows_it():
    last = run("orbit", "--start", "1,0,0", "--steps", 3, "--top", TEXT, "--json").json["points"][-1]
    assert np.allclose([float(x["mid"]) for x in last], image(top_from_text(TEXT), (1, 0, 0), 3), 0, 1e-14)


@pytest.mark.sampled
@pytest.mark.parametrize(
    "command",
    [
        "correlation --initial x --steps 2",
        "lyapunov --orbits 4",
        "growth --initial x --steps 2 --pairs 1000",
        "evolve --initial x --steps 2 --dry-run",
    ],
)
def test_the_other_commands_take_it(command):
    assert run(*command.split(), f"--top={TEXT}", "--json").json["parameters"]["top"] == TEXT


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--twist", "3", "--top", TEXT], "Leave out --twist"),
        ([f"--top={TEXT}", "--first=twist"], "Leave out --first"),
        (["--top", "__import__('os')"], "is not one move"),
        (["--top", "kick(Jz^2)"], "only for kets"),
        (["--top", "kick(Jz^2)", "--spin", "2"], "moves only kets"),
    ],
)
def test_a_bad_top_is_refused(flags, cause):
    assert cause in refusal(*EVOLVE, *flags)
