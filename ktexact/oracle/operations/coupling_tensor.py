"""All the 3j symbols of three degrees, in a complex or a real basis."""

from dataclasses import KW_ONLY, replace
from math import log2, prod
from typing import Any

import numpy as np
from flint import arb

from ktexact.conventions.table import E3NN, STANDARD
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Kind, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, rearranging, scaling, setting
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.operations.arguments import Named, Spin
from ktexact.oracle.operations.row import Operation, array_seconds
from ktexact.special.coupling import coupling_tensor


@declared
class CouplingTensor(ArrayProblem):
    """All the 3j symbols of three degrees, as `ktexact.coupling_tensor` gives them."""

    l1: Spin
    l2: Spin
    l3: Spin
    _: KW_ONLY
    convention: Named = "standard"

    _function = staticmethod(coupling_tensor)

    def _prepare(self, p: P) -> P:
        self._degrees = p.l1, p.l2, p.l3
        self._degree, self._block = int(max(self._degrees)), tuple(int(2 * l) + 1 for l in self._degrees)
        self._subject = f"the coupling of degrees {p.l1}, {p.l2}, {p.l3} under {p.convention}"
        return p

    def layout(self) -> Layout:
        """Describe the result's shape and orders, for a reader of files."""
        return self._layout_by_orders("m1", "m2", "m3")

    def _scale(self, answer: ArrayAnswer) -> Scale:
        return Scale("1 / sqrt(2l + 1), for the largest l", answer.degree, -log2(max(self.shape)) / 2)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        places = zip(np.indices(self.shape, sparse=True), self._degrees, strict=True)
        return [Axis(f"m{k + 1}", x - float(l)) for k, (x, l) in enumerate(places)]

    def _entry(self, index: tuple[int, ...]) -> Name:
        m1, m2, m3 = (k - l for k, l in zip(index, self._degrees, strict=True))
        return f"T(m1={m1}, m2={m2}, m3={m3})", (m1, m2, m3)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        named, size = self._convention, self.shape[2]
        other, basis = ("complex", STANDARD) if named.kind == "real" else ("real", E3NN)
        toggled = replace(named, condon_shortley=not named.condon_shortley)
        root = "a factor sqrt(2 l3 + 1), as in Clebsch-Gordan coefficients"
        return [
            setting(f"the {other} basis for the {named.kind} one", "basis", convention=basis),
            setting("Condon-Shortley phase", "basis", convention=toggled, harmless=True),
            rearranging(self._reversal, "reversed", lambda values: values[::-1, ::-1, ::-1]),
            rearranging("the third order reversed", "reversed", lambda values: values[:, :, ::-1]),
            scaling(root, "scale", lambda _: arb(size).sqrt()),
            usual.OVERALL_SIGN,
        ]


def _degrees(c: Any) -> tuple[int, int, int]:
    return c.l1, c.l1 + c.gap2, c.l1 + c.gap3


ROWS = (
    Operation(
        "coupling_tensor",
        CouplingTensor,
        "Coupling tensors",
        asks="l1 gap2 gap3",
        implies=lambda c: {"l2": c.l1 + c.gap2, "l3": c.l1 + c.gap3},
        own_fields={"l1": Kind.DEGREE, "gap2": Kind.ORDER, "gap3": Kind.ORDER},
        example="w.npy --l1 1 --l2 2 --l3 2 --convention e3nn",
        request=_degrees,
        signature="l1 l2 l3",
        conventional=True,
        smallest=lambda c: max(-c.gap2, -c.gap3, abs(c.gap2 - c.gap3), -(c.gap2 + c.gap3)),
        degree=lambda c: max(_degrees(c)),
        valid=lambda c: max(_degrees(c)) <= 100,
        lmax=100,
        unsearched="degrees past 100, so none at which a seed underflows: audit wigner_3j for those",
        seconds=lambda c: array_seconds(prod(2 * l + 1 for l in _degrees(c)) / 3),
        axes=("third order", "first and second orders"),
    ),
)
