"""What became of one case."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby
from typing import Any, Self

from ktexact.exact.decimals import decimal_down, decimal_up, fraction_text
from ktexact.inputs.parse import exact_real
from ktexact.oracle.adapters.protocol import printable
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.error_map import ErrorMap

FAULTS = ("crash", "hang", "garbage", "error")
# Symptoms that the error alone does not tell: much of the norm lies past the last degree; a small entry has
# too few right digits; the call changes its input; a member of a batch fails there, and passes alone.
TRAITS = ("cut", "relative", "in-place", "batch")
WRONG = Fraction(1, 100)  # an answer with a smaller error than this is merely inexact


@dataclass(frozen=True)
class WorstEntry:
    """The entry with the largest error: its name and indices, the adapter's value and the true one."""

    label: str
    index: tuple[float, ...]
    got: str
    expected: str

    def __str__(self) -> str:
        return f"{self.label} is {self.got}, should be {self.expected}"


@dataclass(frozen=True)
class Finding:
    """What became of one case. Of its numbers only the interval `error` is proven.

    `outcome` is `pass`, `fail` or `undecided` from the judge, one of FAULTS, or `unsupported`.
    """

    case: Case
    outcome: str
    message: str
    error: tuple[Fraction, Fraction] | None = None
    relative_error: float | None = None
    non_finite: int = 0
    explanations: tuple[str, ...] = ()
    map: ErrorMap | None = field(default=None, repr=False, compare=False)
    worst: WorstEntry | None = None
    ill_conditioned: bool = False  # it passes only because a few ulps of its arguments explain the error
    trait: str | None = None  # one of TRAITS, if that is why it fails
    also_wrong: bool = False  # beside values that are not finite, a finite one is wrong
    max_error: Fraction | None = None  # the limit that `error` was held to
    relative_entry: WorstEntry | None = None  # the entry that has `relative_error`
    remarks: tuple[str, ...] = ()  # on a failure: its grid, its batch, the calls that it needs
    # The calls that a fresh process needs first, to fail so. None if only the whole audit does it.
    after: tuple[Case, ...] | None = ()
    # The history of the process that answered, and how much of it came before.
    earlier: tuple[Sequence[Case], int] = field(default=((), 0), repr=False, compare=False)

    @property
    def failed(self) -> bool:
        """Whether it counts against the adapter."""
        return self.outcome == "fail" or self.outcome in FAULTS

    @property
    def symptom(self) -> str | None:
        """How it fails, if it does. Failures with different symptoms are followed up separately."""
        if self.outcome != "fail":
            return self.outcome if self.failed else None
        if self.trait or not self.error:
            return self.trait or ("wrong" if self.also_wrong else "non-finite")
        return "wrong" if self.error[0] >= WRONG else "inexact"  # which a stored, rounded error keeps

    @property
    def severity(self) -> tuple[bool, bool, Fraction]:
        """A key that sorts findings from the best to the worst."""
        return self.failed, not self.error, self.error[1] if self.error else Fraction(0)

    @property
    def description(self) -> str:
        """The error and the worst entry, or the fault, in one line."""
        if self.non_finite:
            return f"non-finite values: {self.non_finite}; {self.message}"
        if self.trait in ("cut", "relative", "in-place") or (self.also_wrong and not self.error):
            return self.message
        if self.error:
            low, high = self.error
            return f"error between {decimal_down(low)} and {decimal_up(high)}; {self.message}"
        return f"{self.outcome}: {self.message}"

    @property
    def relative_accuracy(self) -> str:
        """The relative error, and the entry that has it."""
        return f"relative error about {self.relative_error:g}; {self.relative_entry}"

    def remarking(self, *remarks: str) -> Self:
        """Return the finding with further remarks."""
        return replace(self, remarks=(*self.remarks, *remarks))

    def __str__(self) -> str:
        verdict = f"{self.outcome}: " if self.outcome in ("pass", "fail", "undecided") else ""
        explanations = (f"would explain it: {text}" for text in self.explanations)
        return "\n  ".join([verdict + self.description, *self.remarks, *explanations])

    def to_json(self, *, whole: bool = False) -> dict[str, Any]:
        """Write it as a case of an audit's file. `whole` adds the worst entry and the map."""
        error = self.error and {"lower": decimal_down(self.error[0]), "upper": decimal_up(self.error[1])}
        data: dict[str, Any] = {
            "case": str(self.case),
            "verdict": self.outcome,
            "error": error,
            "relative_error": self.relative_error,
            "non_finite": self.non_finite,
            "message": self.message,
            "explanations": list(self.explanations),
        }
        further: dict[str, Any] = {"max_error": self.max_error is not None and decimal_up(self.max_error)}
        further |= {"symptom": self.symptom, "ill_conditioned": self.ill_conditioned}
        further |= {"relative_entry": self.relative_entry and vars(self.relative_entry)}
        further |= {"remarks": list(self.remarks)}
        if self.after != ():
            data["after"] = self.after and list(map(str, self.after))
        if whole and self.map:
            further |= {"worst": self.worst and vars(self.worst), "map": self.map.to_json()}
        return data | {key: value for key, value in further.items() if value}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Rebuild a finding from its JSON."""
        error, after = data["error"], data.get("after", ())
        if data["verdict"] not in ("pass", "fail", "undecided", *FAULTS, "unsupported"):
            raise ValueError(data["verdict"])
        return cls(
            case=Case.parse(data["case"]),
            outcome=data["verdict"],
            message=printable(data["message"]),
            error=(fraction_of(error["lower"]), fraction_of(error["upper"])) if error else None,
            relative_error=data["relative_error"] and float(data["relative_error"]),
            non_finite=int(data["non_finite"]),
            explanations=tuple(data["explanations"]),
            map=ErrorMap.from_json(data["map"]) if "map" in data else None,
            worst=_entry_of(data.get("worst")),
            ill_conditioned=data.get("ill_conditioned", False),
            trait=data["symptom"] if data.get("symptom") in TRAITS else None,
            also_wrong=data.get("symptom") == "wrong" and not error,
            max_error=fraction_of(data["max_error"]) if "max_error" in data else None,
            relative_entry=_entry_of(data.get("relative_entry")),
            remarks=tuple(map(printable, data.get("remarks", ()))),
            after=None if after is None else tuple(map(Case.parse, after)),
        )


def _entry_of(data: dict[str, Any] | None) -> WorstEntry | None:
    return replace(WorstEntry(**data), index=tuple(data["index"])) if data else None


def runs(numbers: Iterable[float], step: float = 1) -> str:
    """List numbers in order, with each run of consecutive ones as its ends, as in `0 to 24, 32, 48`."""
    groups = groupby(enumerate(sorted({*numbers})), lambda pair: pair[1] - step * pair[0])
    spans = ([f"{x:g}" for _, x in group] for _, group in groups)
    return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 2 else ", ".join(span) for span in spans)


def fraction_of(text: str) -> Fraction:
    """Read a bound exactly. Raise ValueError if it is not rational."""
    value = exact_real(text, "a bound").rational()
    if value is None:
        raise ValueError(text)
    return value


def command(adapter: str, *options: tuple[str, object]) -> str:
    """Write the shell line of an audit with these options. One whose value is None is left out."""
    words = ["ktexact", "audit", adapter]
    for flag, value in options:
        if value is not None:
            words += [f"--{flag}", fraction_text(value) if isinstance(value, Fraction) else str(value)]
    return shlex.join(word if word.isprintable() else printable(word) for word in words)


def reproduction(adapter: str, case: Case, max_error: Fraction | None) -> str:
    """Write the shell line that runs this case alone."""
    return command(adapter, ("case", case), ("max-error", max_error))
