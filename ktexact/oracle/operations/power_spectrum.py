"""The power spectrum of a set of coefficients, and the cross spectrum of two."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.conventions.table import STANDARD, Convention
from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import precision
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis, harmonic_axes
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, scaling, setting
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.judge.rows import Place
from ktexact.oracle.operations.arguments import CONVENTION, LastIndex
from ktexact.oracle.operations.misread_input import conjugated, each_table, read_as, scaled, times, weighting
from ktexact.oracle.operations.row import Operation
from ktexact.special.accuracy import objects
from ktexact.special.ball_array import BallArray, balls_of
from ktexact.special.ball_pairs import each
from ktexact.special.goal import Goal
from ktexact.special.spectra import Spectra, enclosed_spectra, spectra_of
from ktexact.support.machine import Progress

_FILE = Argument("FILE", "The coefficients.", "coefficients")
_OTHER = Argument("FILE", "Other coefficients, for the cross spectrum.", "coefficients")
_OF_FILE = replace(
    CONVENTION, parts={"coefficients": _FILE}, assemble=lambda coefficients: coefficients.convention
)
_SIX = np.array(["TT", "EE", "BB", "TE", "EB", "TB"])


@dataclass(frozen=True, eq=False)
class Wanted(Spectra):
    """The spectra at some degrees: all, or the few of a screen."""

    degrees: Indices


@declared
class PowerSpectrum(ArrayProblem):
    """The mean square of each degree, or a cross spectrum, as `ktexact.power_spectrum` gives it."""

    coefficients: Annotated[Any, _FILE]
    _: KW_ONLY
    convention: Annotated[str | Convention, _OF_FILE]
    other: Annotated[Any, _OTHER] = None
    all_pairs: Annotated[bool | None, Argument()] = None
    lmax: LastIndex = None
    mmax: LastIndex = None

    def _prepare(self, p: P) -> Wanted:
        spectra = spectra_of(p.coefficients, p.other, p.convention, p.all_pairs, p.lmax, p.mmax)
        self._block, self._degree, self._named = spectra.shape, spectra.shape[-1] - 1, p.convention
        self._is_cross = any(a is not b for a, b in zip(spectra.first, spectra.second, strict=True))
        self._has_six = spectra.shape[:-1] == (6,) and len({*spectra.first}) == 3
        self._subject = f"a {'cross' if self._is_cross else 'power'} spectrum to degree {self._degree}"
        self._screen_cost = 10 * spectra.shape[-1]
        return Wanted(**vars(spectra), degrees=np.arange(spectra.shape[-1]))

    def layout(self) -> Layout:
        """Describe the result's shape and degrees, for a reader of files."""
        return Layout(self.shape, {"l": np.arange(self._degree + 1.0)} if len(self.shape) == 1 else {})

    def audit_unit(self) -> float:
        """Give the largest value of the spectrum."""
        return float(2 ** self._log_sizes().max())

    def _also_takes(self, shape: tuple[int, ...]) -> bool:
        return (1, *shape) == self.shape

    def _other_layout(self, shape: tuple[int, ...]) -> str:
        given, rows = (1, *shape)[-2], (1, *self.shape)[-2]
        if shape == self.shape[::-1]:
            return "The degrees belong on the last axis."
        if 2 * given == rows * (rows + 1) > 2:
            return "If it crosses all pairs of rows, give all_pairs=True."
        if 2 * rows == given * (given + 1) > 2:
            return "If it has each row's own spectrum, give all_pairs=False."
        return "It must start at degree 0, and end where the coefficients do." * (
            shape[:-1] == self.shape[:-1]
        )

    def _values(self, p: Wanted, goal: Goal, progress: Progress | None) -> BallArray:
        values: BallArray = enclosed_spectra(p, goal, progress)[..., p.degrees]
        return values

    def _log_sizes(self) -> Floats:
        """Give the binary logarithm of sqrt(C_l C'_l), which no cross spectrum exceeds."""
        p = self._parameters
        fields = tuple(dict.fromkeys(p.first + p.second))
        own = Spectra(fields, fields, (len(fields), self._degree + 1), False)
        powers = balls_of(enclosed_spectra(own, Goal(Fraction(0), Fraction(1, 2**20)), None))
        with precision(53):
            logs = each(lambda x: float(x.log()) if x > 0 else -np.inf, powers).astype(float) / np.log(4)
        by_field = dict(zip(fields, logs, strict=True))
        return np.reshape(
            [by_field[a] + by_field[b] for a, b in zip(p.first, p.second, strict=True)], self.shape
        )

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """A degree that has no power takes the least that another has."""
        sizes = self._log_sizes()
        if (has_power := sizes > -np.inf).any():
            sizes = np.where(has_power, sizes, sizes[has_power].min())
        return Scale("the degree's own power", self._parameters.degrees, sizes, shape=self.shape)

    def _harmonic_of(self, p: Wanted) -> tuple[Indices, Indices]:
        return p.degrees, 0 * p.degrees

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        rows = [Axis("spectrum", _SIX[:, None])] * self._has_six
        return [*rows, harmonic_axes(*self._harmonic_of(self._parameters), STANDARD)[0]]

    def _special(self, count: int) -> list[tuple[str, str]]:
        return []

    def _entry(self, index: tuple[int, ...]) -> Name:
        which = f" of {_SIX[index[0]] if self._has_six else list(index[:-1])}" if index[:-1] else ""
        return f"C(l={index[-1]}){which}", index

    def _work(self, answer: ArrayAnswer) -> int:
        return max(answer.finite.size, sum(len(x.degrees) for x in self._parameters.first) // 8)

    def _sample(self, worst: Place) -> tuple[Wanted, Indices]:
        """Take a few degrees of the worst entry's spectrum."""
        p, (row, degree) = self._parameters, divmod(worst[1], self._degree + 1)
        few = np.unique(np.minimum([degree, 0, 1, 2, 3, 8], self._degree))
        first, second = (x[row].taking(np.isin(x[row].degrees, few)) for x in (p.first, p.second))
        wanted = Wanted((first,), (second,), p.shape[-1:], p.is_complex, few)
        return wanted, row * (self._degree + 1) + few

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        others = usual.other_normalizations(self._named.normalization, self._degree)

        def factor(name: str, of_degree: Callable[[arb], arb]) -> Mistake:
            return scaling(name, "factor", lambda p: objects(of_degree(arb(l)) for l in p.degrees.tolist()))

        return [
            factor("the sum over the orders, and not their mean", lambda l: 2 * l + 1),
            factor(
                "pyshtools' power per degree: the sum over the orders, over 4 pi",
                lambda l: (2 * l + 1) / (4 * arb.pi()),
            ),
            factor("D_l = l (l + 1) C_l / (2 pi)", lambda l: l * (l + 1) / (2 * arb.pi())),
            *(read_as(words, "scale", "first", "second", normalization=x) for x, words in others.items()),
            *self._mistakes_of_terms(),
        ]

    def _mistakes_of_terms(self) -> Iterator[Mistake]:
        """Each changes one factor of every term."""
        if self._named.real_only:
            name = "a missing factor 2: the orders m > 0 counted once"
            yield each_table(name, "twice", lambda c: scaled(c, 1, -1 * (c.orders > 0)), "first")
            name = "the order m = 0 counted twice"
            yield each_table(name, "twice", lambda c: scaled(c, 1, 1 * (c.orders == 0)), "first")
        else:
            yield weighting("the orders m < 0 left out", "twice", lambda c: c.orders >= 0, "first")
        parts = "sines" if self._named.kind == "real" else "imaginary parts"
        yield each_table(f"the {parts} left out", "parts", lambda c: replace(c, im=times(c.im, 0)), "first")
        if self._named.kind == "complex":
            yield each_table("a missing conjugate", "parts", conjugated, "second")
        if self._parameters.is_complex:
            yield replace(
                usual.CONJUGATED, name="the conjugate taken of the first field, and not of the other"
            )
            yield setting("only the real part", "real", is_complex=False)


ROWS = (
    Operation(
        "power_spectrum",
        PowerSpectrum,
        "Power spectra",
        asks="input lmax",
        example="cl.txt --coefficients alm.npy --convention healpy",
        signature="coefficients",
        shape=lambda c: (c.lmax + 1,),
        conventional=True,
        smallest=lambda c: 1,
        seconds=lambda c: 0.003 + 1e-4 * c.lmax + 3e-6 * c.lmax**2,
        measure="the largest error of a degree, relative to the largest power",
        axes=("degree l", ""),
        origin=lambda c: (0, 0),
    ),
)
