"""What an audit found in one adapter, and its JSON file."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from ktexact.conventions.table import convention_named
from ktexact.exact.decimals import fraction_text
from ktexact.exact.errors import InputError, KtexactError
from ktexact.oracle.adapters import DEFAULT_CASES
from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.adapters.greeting import Greeting, conventions_named
from ktexact.oracle.adapters.protocol import printable
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.coverage import Coverage
from ktexact.oracle.audit.examination import Examiner
from ktexact.oracle.audit.findings import Finding, command, fraction_of
from ktexact.oracle.audit.judging import MAX_BEYOND
from ktexact.oracle.audit.upgrade import FORMAT, upgraded
from ktexact.oracle.operations import OPERATIONS
from ktexact.oracle.operations.row import MAX_SIZE
from ktexact.version import __version__, versions

MOST_CASES = 1_000_000
_LIMITS = ("max_error", "single_max_error", "max_beyond", "max_relative_error", "single_max_relative_error")
_LEAST_SINGLE_LIMIT = Fraction(1, 10**4)  # beside a limit that was given for doubles


@dataclass(frozen=True)
class Settings:
    """How an audit is run. With no `lmax` each operation has its own, and with no limit each case has."""

    lmax: int | None = None
    max_error: Fraction | None = None
    single_max_error: Fraction | None = None
    max_beyond: Fraction | None = MAX_BEYOND
    cases: int = DEFAULT_CASES
    seed: int = 0
    max_relative_error: Fraction | None = None
    single_max_relative_error: Fraction | None = None
    checks_input: bool = True  # it is False for a baseline that was made without that check

    def __post_init__(self) -> None:
        if self.lmax is not None and not 1 <= self.lmax <= MAX_SIZE:
            raise InputError(f"lmax must be from 1 to {MAX_SIZE} for an audit")
        if not 0 <= self.cases <= MOST_CASES:
            raise InputError(f"the number of cases must be from 0 to {MOST_CASES}")

    def fitted_to(self, greeting: Greeting) -> Self:
        """Add the limits for single precision. A given limit is for doubles, unless the adapter has none."""
        doubles = any("double" in greeting.precisions_of(operation) for operation in greeting.offers)

        def single(limit: Fraction | None) -> Fraction | None:
            return max(limit, _LEAST_SINGLE_LIMIT) if doubles and limit is not None else limit

        relative = single(self.max_relative_error)
        return replace(self, single_max_error=single(self.max_error), single_max_relative_error=relative)

    def limit(self, case: Case) -> Fraction | None:
        """Return the limit that was given for this case's precision, or None for the default rule."""
        return self.single_max_error if case.single else self.max_error

    def relative_limit(self, case: Case) -> Fraction | None:
        """Return the limit on the relative error for this case's precision, if one was given."""
        return self.single_max_relative_error if case.single else self.max_relative_error

    def examiner(self, connection: Connection, case: Case) -> Examiner:
        """Make the examiner for the cases of this one's precision."""
        limits = self.limit(case), self.relative_limit(case), self.max_beyond
        return Examiner(connection, *limits, self.checks_input)


@dataclass
class Audit:
    """The result of auditing one adapter.

    `findings` holds every case, and `failures` the smallest case of each operation, variant and symptom.
    """

    adapter: str
    greeting: Greeting
    settings: Settings
    findings: list[Finding] = field(default_factory=list)
    failures: list[Finding] = field(default_factory=list)
    coverage: list[Coverage] = field(default_factory=list)
    ktexact: str = __version__
    versions: dict[str, str | None] | None = field(default_factory=versions)  # None if they were not recorded

    def measured(self, operation: str) -> list[Finding]:
        """List the findings of an operation, without the cases that were declined."""
        return [f for f in self.findings if f.case.operation == operation and f.outcome != "unsupported"]

    @property
    def lmax(self) -> int:
        """The highest degree that was asked for, or else the highest default of its operations."""
        return self.settings.lmax or max(OPERATIONS[name].lmax for name in self.greeting.offers or OPERATIONS)

    @property
    def operations(self) -> list[str]:
        """The operations in which some case was judged."""
        return list(dict.fromkeys(covered.operation for covered in self.coverage if covered.cases))

    @property
    def verdict(self) -> str:
        """`pass`, `fail` or `undecided`. A pass needs a judged case, and every operation to be asked."""
        if self.failures:
            return "fail"
        is_open = not self.operations or self.unasked or any(c.undecided for c in self.coverage)
        return "undecided" if is_open else "pass"

    @property
    def unasked(self) -> list[str]:
        """The operations that are offered, and have no case within the limits on the degree."""
        asked = {c.operation for c in self.coverage if c.cases or c.declined}
        return list(dict.fromkeys(c.operation for c in self.coverage if c.operation not in asked))

    @property
    def first_failures(self) -> dict[str, Finding]:
        """The smallest failure of each operation that has one."""
        first: dict[str, Finding] = {}
        for finding in sorted(self.failures, key=lambda f: f.case.size):
            first.setdefault(finding.case.operation, finding)
        return {name: first[name] for name in OPERATIONS if name in first}

    def failures_in(self, covered: Coverage) -> list[Finding]:
        """List the failures of one operation, precision and convention."""
        key = (covered.operation, covered.variant)
        return [f for f in self.failures if (f.case.operation, f.case.variant) == key]

    def tried_below(self, failure: Finding) -> float:
        """Return the size below which every size was tried, and none showed this failure's symptom."""
        (covered,) = (c for c in self.coverage if failure in self.failures_in(c))
        size: float = min(covered.tried_below, failure.case.size)
        return size

    def reproduction(self, failure: Finding) -> str:
        """Write the shell line that repeats a failure: its case after the calls it needs, or the audit."""
        settings, case = self.settings, failure.case
        if failure.after is None:
            limits = [("max-error", settings.max_error), ("max-relative-error", settings.max_relative_error)]
            sizes = [("lmax", settings.lmax), ("cases", settings.cases), ("seed", settings.seed)]
            return command(self.adapter, *sizes, *limits)
        limits = [("max-error", settings.limit(case)), ("max-relative-error", settings.relative_limit(case))]
        return command(self.adapter, *(("after", call) for call in failure.after), ("case", case), *limits)

    def least_accurate(self, covered: Coverage) -> Finding | None:
        """Find the case with the largest relative error in one operation, precision and convention."""
        own = (f for f in self.measured(covered.operation) if f.case.variant == covered.variant)
        worst = (f for f in own if f.relative_entry and f.relative_error == covered.relative_error)
        return next(worst, None)

    def worst_by_size(self, operation: str) -> list[Finding]:
        """Pick the worst case of each variant in each narrow band of sizes."""
        bands = {
            (f.case.variant, round(4 * math.log2(f.case.size or 0.25)), f.error is None): f
            for f in sorted(self.measured(operation), key=lambda f: (f.severity, -f.case.size))
        }
        return sorted(bands.values(), key=lambda f: (f.case.variant, f.case.size))

    def mapped(self, operation: str) -> list[Finding]:
        """Pick two cases whose errors are worth a map: failures first, and then the largest."""
        failures = [f for f in self.failures if f.case.operation == operation]
        largest = sorted(self.measured(operation), key=lambda f: (bool(f.case.variant), -f.case.size))
        cases = {f.case: f for f in (*failures, *largest) if f.map and f.map.cells.size > 4}
        return list(cases.values())[:2]

    def thinned(self) -> Self:
        """Return the audit with only the cases that its pages show."""
        kept = {f.case for name in self.operations for f in (*self.worst_by_size(name), *self.mapped(name))}
        kept |= {f.case for f in (*self.failures, *map(self.least_accurate, self.coverage)) if f}
        return replace(self, findings=[f for f in self.findings if f.case in kept])

    def to_json(self) -> dict[str, Any]:
        """Return the content of audit.json, which docs/audit.md describes."""
        greeting, settings = self.greeting, self.settings
        mapped = {f.case for name in self.operations for f in self.mapped(name)}
        limits = {key: getattr(settings, key) for key in _LIMITS}
        return {
            "format": FORMAT,
            "ktexact": self.ktexact,
            "versions": self.versions,
            "adapter": printable(self.adapter),
            "name": greeting.name,
            "version": greeting.version,
            "convention": greeting.convention.name,
            "conventions": {name: [x.name for x in some] for name, some in greeting.conventions.items()},
            "notes": list(greeting.notes),
            "verdict": self.verdict,
            "lmax": self.lmax,
            "lmax_given": settings.lmax is not None,
            **{key: None if limit is None else fraction_text(limit) for key, limit in limits.items()},
            "budget": settings.cases,
            "seed": settings.seed,
            "checks_input": settings.checks_input,
            "first_failures": {name: self._failure(f, False) for name, f in self.first_failures.items()},
            "failures": [self._failure(finding, True) for finding in self.failures],
            "coverage": list(map(asdict, self.coverage)),
            "cases": [finding.to_json(whole=finding.case in mapped) for finding in self.findings],
        }

    def _failure(self, finding: Finding, whole: bool) -> dict[str, Any]:
        case, below = finding.case, self.tried_below(finding)
        return {
            case.row.size: case.size,
            "exhaustive": below == case.size,
            "tried_below": below,
            "reproduction": self.reproduction(finding),
            **finding.to_json(whole=whole),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Rebuild an audit from the content of its file, in any format that ktexact has written."""
        data = upgraded(data)
        if not data["cases"] or not isinstance(data["adapter"], str):
            raise ValueError
        findings, failures = (list(map(Finding.from_json, data[key])) for key in ("cases", "failures"))
        limits = {key: None if data.get(key) is None else fraction_of(data[key]) for key in _LIMITS}
        lmax = int(data["lmax"]) if data["lmax_given"] else None
        others: dict[str, Any] = {**limits, "cases": int(data["budget"]), "seed": int(data["seed"])}
        settings = Settings(lmax, **others, checks_input=bool(data.get("checks_input")))
        name, version, *notes = map(printable, [data["name"], data["version"], *data["notes"]])
        offers = dict.fromkeys(f.case.operation for f in findings)
        greeting = Greeting(name, version, convention_named(data["convention"]), (*notes,), offers)
        for operation, names in data.get("conventions", {}).items():
            greeting.conventions[operation] = conventions_named(operation, names)
        coverage = [Coverage(**covered) for covered in data["coverage"]]
        made_with = data["ktexact"], data.get("versions")
        return cls(data["adapter"], greeting, settings, findings, failures, coverage, *made_with)


def read_audit(path: Path, role: str) -> Audit:
    """Read an audit's JSON file. `role` is what an error calls it."""
    try:
        return Audit.from_json(json.loads(path.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read the {role} {path}: {error.strerror}") from None
    except (KtexactError, ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path} is not a whole audit.json written by `ktexact audit`") from None
