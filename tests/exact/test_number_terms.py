"""Each branch of an exact constant's value, text and sign, on fixed cases."""

from fractions import Fraction

import pytest
from flint import arb, fmpq

from ktexact.exact import numbers
from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import Exact, Monomial
from tests.expressions import encloses, mp

LOG, ROOT_PI, SINE = mp.log(3), mp.sqrt(mp.pi), mp.sin(1)


def term(factor, **fields):
    return Exact([(Monomial(**fields), fmpq(factor))])


def power(function, argument, exponent):
    ((monomial, _),) = Exact.of(argument).atom(function).terms
    return term(1, atoms=((monomial.atoms[0][0], exponent),))


CASES = {
    "-3": (lambda: term(-3), -3),
    "1/4": (lambda: term("1/4"), 0.25),
    "I": (lambda: numbers.I * numbers.ONE, 1j),
    "-I/2": (lambda: term(2, imaginary=True).inverse(), -0.5j),
    "sqrt(2)*sqrt(pi)": (lambda: term(1, radicand=2, half_pis=1), mp.sqrt(2) * ROOT_PI),
    "3*pi^2*sqrt(pi)/7": (lambda: term("3/7", half_pis=5), 3 * ROOT_PI**5 / 7),
    "1/pi/sqrt(pi)": (lambda: term(1, half_pis=3).inverse(), ROOT_PI**-3),
    "1/pi^2": (lambda: term(1, half_pis=-4), ROOT_PI**-4),
    "log(3)^6": (lambda: power("log", 3, 6), LOG**6),
    "sin(1)/log(3)^5": (lambda: power("log", 3, -5) * power("sin", 1, 1), SINE / LOG**5),
    "(1/(1 + pi))": (lambda: (numbers.PI + 1).inverse(), 1 / (1 + ROOT_PI**2)),
    "-1 - sqrt(pi)/2 + pi/2": (
        lambda: term(-1) + term("-1/2", half_pis=1) + term("1/2", half_pis=2),
        (ROOT_PI**2 - ROOT_PI) / 2 - 1,
    ),
}


@pytest.mark.parametrize("text", CASES)
def test_a_constant_has_its_value_and_the_text_that_identifies_it(text):
    """Atoms are equal if their texts are, so a wrong text would make different numbers cancel."""
    make, value = CASES[text]
    assert str(make()) == text
    with precision(200):
        balls = make().ball(), make().enclose()
    for ball in balls:
        assert encloses(ball.real, mp.mpc(value).real, 1e-55) and encloses(
            ball.imag, mp.mpc(value).imag, 1e-55
        )


@pytest.mark.parametrize("size", [Fraction(1, 3), 7])
def test_signs(size):
    assert [(numbers.PI * size * sign / 4).sign() for sign in (-1, 0, 1)] == [-1, 0, 1]


@pytest.mark.parametrize("side", [-1, 0, 1])
def test_a_ball_that_touches_zero_proves_no_sign(monkeypatch, side):
    monkeypatch.setattr(Exact, "real_ball", lambda _: side * arb(0, 0.25).nonnegative_part())
    with pytest.raises(InputError, match="cannot be told from zero"):
        numbers.PI.sign()


def test_the_named_constants():
    assert (complex(numbers.ONE), complex(numbers.I)) == (1, 1j)


def test_no_atom_is_made_of_the_real_part_alone():
    with pytest.raises(InputError, match="not real"):
        (numbers.I + 1).atom("sin")


def test_a_scaled_value_waits_for_a_narrow_ball(monkeypatch):
    """The first ball is 0.9 of a unit off, and would round to the wrong side."""
    balls = iter([arb(7.51, 0.91), arb(6.6, 0.01)])
    monkeypatch.setattr(Exact, "real_ball", lambda _: next(balls))
    assert numbers._scaled.__wrapped__(numbers.PI, 0) == 7
