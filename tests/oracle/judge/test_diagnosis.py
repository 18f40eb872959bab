"""Every known mistake, made on purpose by a floating-point code."""

from fractions import Fraction
from functools import partial
from itertools import combinations
from math import degrees, pi, radians

import numpy as np
import pytest
from scipy.special import sph_harm_y

from ktexact import Density, KickedTop
from ktexact.oracle import Evolution, Harmonics, Rotation, TwistMatrix, WignerD
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.float_types import UNTYPED
from ktexact.oracle.judge.verdict import PAIR
from tests.oracle import floats

C = floats.random_coefficients(2)
INITIAL = Density.from_array(C, convention="standard")
ANGLES = (0.3, 1.1, -0.7)
SINGLE = usual.SINGLE_PRECISION.name
DOUBLE, FLOAT32 = "the angle rounded to a double", "single precision: the angle rounded to a float32"
IN_PLACE = "the input changed in place, and then passed to the assertion: the result equals it"
AS_DEGREES = "degrees for radians: the angle taken to be in degrees"
IN_DEGREES = "degrees for radians: the angle given in degrees to code that takes radians"


def singles(verdict):
    return [text for text in verdict.explanations if PAIR not in text]


def known(problem):
    own = problem._mistakes(problem._answer(C, UNTYPED, "standard", None, None))
    return [*usual.rounded(problem._angles), *own, usual.SINGLE_PRECISION]


def single(x):
    return float(np.float32(x))


def of_result(change):
    return lambda code: lambda c, *args, **options: change(code(c, *args, **options))


def throughout(change, undo=None):
    return lambda code: lambda c, *args, **options: change(code((undo or change)(c), *args, **options))


def normalized(name):
    return partial(floats.scaled, normalization=name), partial(floats.scaled, normalization=name, power=-1)


# Each entry turns a code into one that makes the mistake.
CONVENTIONS = {
    "conjugated (the result)": of_result(np.conj),
    "conjugated (input and result)": throughout(np.conj),
    "Condon-Shortley phase (the result)": of_result(floats.without_phase),
    "Condon-Shortley phase (input and result)": throughout(floats.without_phase),
    "m reversed (the result)": of_result(floats.m_reversed),
    "m reversed (input and result)": throughout(floats.m_reversed),
    **{
        f"normalisation {name} instead of ortho (the result)": of_result(normalized(name)[0])
        for name in ("4pi", "schmidt", "unnorm")
    },
    "normalisation unnorm instead of ortho (input and result)": throughout(*normalized("unnorm")),
}


def of_angles(change):
    return lambda code: lambda c, *angles, **options: code(c, *map(change, angles), **options)


def of_matrix(change):
    return lambda code: (
        lambda c, *angles, **options: code(
            c, *angles, change=lambda matrix: change(options.get("change", np.asarray)(matrix))
        )
    )


def with_angles(mask):
    return lambda code: lambda c, *angles, **options: code(c, *np.multiply(angles, mask), **options)


def mirrored(c):
    m = floats.indices(floats.lmax_of(c))[1]
    return np.where(m > 0, c, np.where(m, floats.without_phase(floats.m_reversed(c)).conj(), c.real))


ROTATIONS = {
    FLOAT32: of_angles(single),
    "passive: the inverse rotation": of_matrix(np.linalg.inv),
    "transposed matrix": of_matrix(np.transpose),
    "Euler angles swapped: alpha for gamma": lambda code: (
        lambda c, *a, **options: code(c, *a[::-1], **options)
    ),
    **CONVENTIONS,
    AS_DEGREES: of_angles(radians),
    IN_DEGREES: of_angles(degrees),
    **{
        f"one phase of D left out: that of {name}": with_angles(mask)
        for name, mask in (("alpha", (0, 1, 1)), ("gamma", (1, 1, 0)))
    },
    usual.AS_REAL: lambda code: lambda c, *a, **options: code(mirrored(c), *a, **options),
    usual.REAL_PART: of_result(lambda c: (c + floats.without_phase(floats.m_reversed(c)).conj()) / 2),
    "not rotated at all": of_angles(lambda angle: 0.0),
    SINGLE: of_result(lambda c: c.astype(np.complex64).astype(complex)),
}


def judge_rotation(*names):
    code = floats.rotate
    for name in sorted(names, key=lambda name: (name == SINGLE, "the result" in name, name == FLOAT32)):
        code = ROTATIONS[name](code)
    return Rotation(INITIAL, *ANGLES).judge(code(C, *ANGLES), convention="standard")


def mostly_deep(names):
    return [pytest.param(name, marks=[pytest.mark.deep] * (k % 5 > 0)) for k, name in enumerate(names)]


@pytest.mark.sampled
@pytest.mark.parametrize("name", mostly_deep(ROTATIONS))
def test_three_generic_angles_single_out_each_mistake_in_a_rotation(name):
    assert singles(judge_rotation(name)) == [name, *[IN_PLACE] * ("at all" in name)]


def assert_pair_is_named(verdict, first, second):
    assert {first + PAIR + second, second + PAIR + first} & set(verdict.explanations), verdict


@pytest.mark.sampled
@pytest.mark.parametrize(
    "pair",
    [
        ("passive: the inverse rotation", AS_DEGREES),
        ("Euler angles swapped: alpha for gamma", SINGLE),
        ("conjugated (the result)", "normalisation schmidt instead of ortho (the result)"),
        ("transposed matrix", FLOAT32),
        ("Condon-Shortley phase (input and result)", "m reversed (input and result)"),
    ],
)
def test_pairs_in_a_rotation(pair):
    assert_pair_is_named(judge_rotation(*pair), *pair)


@pytest.mark.deep
def test_every_pair_in_a_rotation():
    family = {m.name: m.family for m in known(Rotation(INITIAL, *ANGLES))}
    for first, second in combinations(ROTATIONS, 2):
        if family[first] != family[second] and not {"left out", "real"} & {family[first], family[second]}:
            verdict = judge_rotation(first, second)
            if not {first, second} & set(verdict.explanations):
                assert_pair_is_named(verdict, first, second)


def evolve(c, twist=0.5, turn=0.7, steps=2, turn_first=False):
    return floats.evolve(c, twist, turn, steps, 22, turn_first)


def with_options(**options):
    return lambda code: partial(code, **options)


EVOLUTIONS = {
    FLOAT32: with_options(turn=single(0.7)),
    "sign of the twist": with_options(twist=-0.5),
    "transposed or passive turn": with_options(turn=-0.7),
    "turn before twist": with_options(turn_first=True),
    "a step too many": with_options(steps=3),
    "a step too few": with_options(steps=1),
    "passive: the inverse map": with_options(steps=-2),
    "not evolved, and not rotated at all": with_options(steps=0),
    "twisted, but not rotated at all": with_options(turn=0.0),
    **CONVENTIONS,
    "normalisation schmidt instead of ortho (input and result)": throughout(*normalized("schmidt")),
    AS_DEGREES: with_options(turn=radians(0.7)),
    IN_DEGREES: with_options(turn=degrees(0.7)),
    SINGLE: ROTATIONS[SINGLE],
}
# Others give the same arrays as these.
ALIKE = [
    {"not evolved, and not rotated at all", IN_PLACE},
    {"sign of the twist", "conjugated (input and result)"},
    {"transposed or passive turn", "Condon-Shortley phase (input and result)"},
]


def judge_evolution(*names):
    code = evolve
    for name in names:
        code = EVOLUTIONS[name](code)
    problem = Evolution(INITIAL, KickedTop(0.5, 0.7), 2)
    return problem.judge(code(C)[:36], convention="standard", max_error="1e-11")


@pytest.mark.sampled
@pytest.mark.parametrize("name", mostly_deep(EVOLUTIONS))
def test_each_mistake_in_an_evolution(name):
    assert set(singles(judge_evolution(name))) == next((same for same in ALIKE if name in same), {name})


@pytest.mark.sampled
@pytest.mark.parametrize(
    "pair",
    [
        ("sign of the twist", "a step too many"),
        ("turn before twist", "normalisation 4pi instead of ortho (the result)"),
    ],
)
def test_pairs_in_an_evolution(pair):
    assert_pair_is_named(judge_evolution(*pair), *pair)


def test_every_mistake_in_the_tables_is_made_above():
    assert {m.name for m in known(Rotation(INITIAL, *ANGLES))} ^ set(ROTATIONS) == {DOUBLE, IN_PLACE}
    assert {m.name for m in known(Evolution(INITIAL, KickedTop(), 1))} ^ set(EVOLUTIONS) == {DOUBLE, IN_PLACE}


def test_the_angle_rounded_to_a_double():
    """Near 1000 a double is off by up to 6e-14, which is far above these codes' own error."""
    angle, options = "1000.1", {"max_error": "2e-15"}
    reduced = 1.0735361584457721  # float(1000.1) - 318 pi
    d = floats.wigner_d(1, reduced)
    assert WignerD(1, angle).judge(d, **options).explanations == (DOUBLE,)
    assert WignerD(1, float(angle)).judge(d, **options).passed
    assert DOUBLE + PAIR + "transposed matrix" in WignerD(1, angle).judge(d.T, **options).explanations
    turned = floats.rotate(C, 0, reduced, 0)
    for problem in (Rotation(INITIAL, 0, angle, 0), Evolution(INITIAL, KickedTop(0, angle), 1)):
        assert problem.judge(turned, convention="standard", **options).explanations == (DOUBLE,)


def test_mistakes_in_a_real_convention():
    initial = Density.from_expression("x + y*z - x*y*y")
    right = Density.from_array(floats.rotate(initial.to_numpy(), *ANGLES), convention="standard").to_numpy()
    l, m = floats.indices(3)
    cilm = np.zeros((2, 4, 4))  # Schmidt, without the phase
    half = (floats.scaled(floats.without_phase(right), "schmidt") * np.where(m, 2**0.5, 1))[m >= 0]
    cilm[:, l[m >= 0], m[m >= 0]] = half.real, -half.imag
    problem = Rotation(initial, *ANGLES)
    assert problem.judge(cilm, convention="schmidt").passed
    assert problem.judge(cilm, convention="geodesy").explanations == (
        "normalisation schmidt instead of 4pi (the result)",
    )


D = floats.wigner_d(3, 0.7)
SIGNS = (-1.0) ** np.arange(7)
UNNORM = floats.scale("unnorm", np.full(7, 3), np.arange(-3, 4))
ONE_ARRAY = ["transposed matrix", "passive: the inverse rotation", "m reversed", "Condon-Shortley phase"]


@pytest.mark.parametrize(
    ("result", "names"),
    [
        (D.T, ONE_ARRAY),
        (np.linalg.inv(D), ONE_ARRAY),
        (D[::-1, ::-1], ONE_ARRAY),
        (D * np.outer(SIGNS, SIGNS), ONE_ARRAY),
        (D * np.outer(UNNORM, 1 / UNNORM), ["normalisation unnorm instead of ortho (the result)"]),
        (floats.wigner_d(3, radians(0.7)), [AS_DEGREES]),
        (floats.wigner_d(3, degrees(0.7)), [IN_DEGREES]),
        (floats.wigner_d(3, single(0.7)), [FLOAT32]),
        (np.eye(7), ["not rotated at all"]),
        (D.astype(np.float32).astype(float), [SINGLE]),
        (np.char.mod("%.9g", D.astype(np.float32)), [SINGLE]),
        (D.T.astype(np.float32).astype(float), [name + PAIR + SINGLE for name in ONE_ARRAY]),
        (D.T.astype(np.float32), ONE_ARRAY),
    ],
)
def test_mistakes_in_wigner_d(result, names):
    assert list(WignerD(3, 0.7).judge(result).explanations) == names


U = floats.twist_matrix(2, 1.3, 7)
SAME_TWIST = ["sign of the twist", "conjugated", "m reversed", "passive: the inverse twist"]


def similar(name):
    scale = floats.scale(name, np.arange(2, 8), np.full(6, 2))
    return U * np.outer(scale, 1 / scale), [f"normalisation {name} instead of ortho (the result)"]


@pytest.mark.parametrize(
    ("result", "names"),
    [
        (floats.twist_matrix(2, -1.3, 7), SAME_TWIST),
        (floats.twist_matrix(-2, 1.3, 7), SAME_TWIST),
        (U.conj(), SAME_TWIST),
        similar("schmidt"),
        similar("unnorm"),
        (np.eye(6), ["not twisted at all"]),
        (floats.twist_matrix(2, single(1.3), 7), [FLOAT32]),
        (U.astype(np.complex64).astype(complex), [SINGLE]),
    ],
)
def test_mistakes_in_the_twist_matrix(result, names):
    assert list(TwistMatrix(2, 1.3).judge(result).explanations) == names


L, M = floats.indices(4)
Y = sph_harm_y(L, M, 0.4, 0.03)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("result", "name"),
    [
        (Y.conj(), "conjugated (the result)"),
        (floats.without_phase(Y), "Condon-Shortley phase (the result)"),
        (sph_harm_y(L, -M, 0.4, 0.03), "m reversed (the result)"),
        *(
            (floats.scaled(Y, name, -1), f"normalisation {name} instead of ortho (the result)")
            for name in ("4pi", "schmidt", "unnorm")
        ),
        (sph_harm_y(L, M, 0.03, 0.4), "angles swapped: theta for phi"),
        (sph_harm_y(L, M, pi / 2 - 0.4, 0.03), "latitude for the polar angle"),
        (sph_harm_y(L, M, radians(0.4), radians(0.03)), AS_DEGREES),
        (sph_harm_y(L, M, single(0.4), single(0.03)), FLOAT32),
        (Y.astype(np.complex64).astype(complex), SINGLE),
    ],
)
def test_mistakes_in_harmonics(result, name):
    alike = ["a shift in phi by pi, which no input tells from the Condon-Shortley phase"] * ("Condon" in name)
    assert singles(Harmonics(L, M, 0.4, 0.03).judge(result)) == [name, *alike]


@pytest.mark.parametrize("size", [1e-10, 3e-8, 1e-2])
@pytest.mark.deep
def test_random_damage_gets_no_explanation(size):
    def damaged(array):
        return array + size * np.random.default_rng(5).normal(size=array.shape)

    verdicts = [
        WignerD(3, "0.7").judge(damaged(D)),
        WignerD(3, "0.7").judge(damaged(D.T)),
        TwistMatrix(2, "1.3").judge(damaged(U)),
        Harmonics(L, M, 0.4, 0.03).judge(damaged(Y)),
        Rotation(INITIAL, *ANGLES).judge(damaged(floats.rotate(C, *ANGLES)), convention="standard"),
        Evolution(INITIAL, KickedTop(0.5, 0.7), 1).judge(damaged(evolve(C, steps=1)), convention="standard"),
    ]
    assert [(v.outcome, v.explanations) for v in verdicts] == [("fail", ())] * len(verdicts)


def test_float32_values_with_a_larger_error_are_not_blamed_on_precision():
    assert WignerD(3, 0.7).judge((D * 1.0001).astype(np.float32).astype(float)).explanations == ()


def test_a_mistake_that_fits_only_the_low_degrees_is_not_listed():
    c = floats.random_coefficients(8)
    result = floats.rotate(c, *ANGLES[::-1])
    result[-1] += 1e-9
    problem = Rotation(Density.from_array(c, convention="standard"), *ANGLES)
    assert problem.judge(result, convention="standard").explanations == ()
    assert problem.judge(result, convention="standard", max_error=1e-9).explanations


def test_a_misread_input_is_the_array_of_doubles():
    """Unnormalised, a quarter turn takes C_10 = c to C_(1,-1) = c/2 and C_11 = -c/2."""
    problem = Rotation("Y(1,0)/3", 0, "pi/2", 0)

    def listed(c, max_error):
        verdict = problem.judge([0, c / 2, 0, -c / 2], convention="standard", max_error=max_error)
        return "normalisation unnorm instead of ortho (input and result)" in verdict.explanations

    assert listed(Fraction(1 / 3), "1e-25")
    assert not listed(Fraction(1, 3), "1e-25")
    assert listed(Fraction(1, 3), "1e-15")
