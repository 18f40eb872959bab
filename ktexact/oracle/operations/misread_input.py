"""Mistakes in reading a table of coefficients, for the problems that take one. Every change is exact."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.rationals import Rationals
from ktexact.oracle.judge.mistakes import Mistake, altering

Change = Callable[[Coefficients], Coefficients]


def each_table(name: str, family: str, change: Change, *fields: str) -> Mistake:
    """The code changed every table of these parameters, or by default of the parameter `rows`."""
    return altering(name, family, lambda tables: tuple(map(change, tables)), *(fields or ["rows"]))


def read_as(name: str, family: str, *fields: str, **changes: Any) -> Mistake:
    """The code read every table in a convention with these changes."""
    return each_table(
        name, family, lambda c: replace(c, convention=replace(c.convention, **changes)), *fields
    )


def weighting(name: str, family: str, weights: Callable[[Coefficients], Any], *fields: str) -> Mistake:
    """The code multiplied each coefficient by its weight: -1, 0 or 1, or else false or true."""
    return each_table(name, family, lambda c: scaled(c, weights(c).astype(int)), *fields)


def conjugated(c: Coefficients) -> Coefficients:
    return replace(c, im=times(c.im, -1))


def times(values: Rationals, signs: Any, exponents: Any = 0) -> Rationals:
    """The values times signs * 2^exponents. `signs` are -1, 0 or 1, or an array of Python's integers."""
    return replace(values, numerators=values.numerators * signs, exponents=values.exponents + exponents)


def scaled(c: Coefficients, signs: Any, exponents: Any = 0) -> Coefficients:
    return replace(c, re=times(c.re, signs, exponents), im=times(c.im, signs, exponents))


INPUT_CONJUGATED = each_table("the coefficients conjugated", "input", conjugated)
