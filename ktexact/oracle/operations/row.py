"""What a row of the table of operations holds. This module imports nothing heavy."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ktexact.oracle.judge.declaration import ANGLES, COORDINATES, Argument
from ktexact.oracle.judge.declaration import Kind as Kind

MAX_SIZE = 4000  # of a case. A series that ends there goes as far as an audit is asked to.


def array_seconds(entries: float) -> float:
    """Estimate what judging an array costs: a few thousand entries go through Arb, and more are compiled."""
    return min(7e-6 * entries, 0.025) + 2e-7 * entries


@dataclass(frozen=True)
class Operation:
    """A problem, and how one case of it is put to an adapter.

    A case has a value for each name in `asks`, and those values are its request. A name is that of one of the
    problem's arguments, or of a component or a part of one, which says how an audit draws it; or it is
    `input`, `lmax`, or in `own_fields`. `implies` gives the arguments that the case leaves open.

    Each function below takes a case `c` with those names as attributes. `implies` also gets `c.convention`,
    and with an INPUT field `c.initial`, a Density, and `c.coefficients`, the array that the adapter received.
    """

    name: str
    problem: Any
    title: str  # of its section in a report
    asks: str  # the names of a case's fields, in the order of its id
    implies: Callable[[Any], dict[str, Any]] = lambda c: {}
    own_fields: Mapping[str, Kind] = field(default_factory=dict)
    words: Sequence[str] = ()  # that a WORD field may be
    example: str = ""  # what follows `ktexact check NAME`; none where another row's command covers this one

    # Where the request is not simply the fields but INPUT:
    request: Callable[[Any], Iterable[Any]] | None = None  # its words
    rough_request: Callable[[Any], Iterable[Any]] | None = None  # the same to a few ulps, for a scan
    signature: str = ""  # the parameters of the adapter's method
    sent: Callable[[Any], Any] | None = None  # the array that follows, if not the coefficients
    # That array in its shape, from the request's words, the flat array and the convention.
    received: Callable[[Any, Any, Any], Any] | None = None
    shape: Callable[[Any], tuple[int, ...]] | None = None  # of the answer, if not the problem's
    conventional: bool = False  # whether the adapter's `convention` holds for it without naming it

    # The domain of a search. It varies the size: the first field that is a degree, or else the steps.
    smallest: Callable[[Any], float] = lambda c: 0  # the least size that the other fields allow
    degree: Callable[[Any], float] | None = None  # the largest degree involved, if not the size
    valid: Callable[[Any], bool] = lambda c: True  # any further condition on the fields
    lmax: int = 1100  # how far an audit goes by default: past the degree at which seeds underflow
    # A rough cost of judging, by which a search is planned, if not `array_seconds` of the answer.
    seconds: Callable[[Any], float] | None = None
    searched: Callable[[Any], bool] = lambda c: True  # a search leaves out what no code could be asked for
    unsearched: str = ""  # the same in words, for the report

    has_small_entries: bool = True  # that a code can get right to their own size, unless it takes an array

    # For a report:
    measure: str = "the largest absolute error of an entry"  # what "The error is ..."
    axes: tuple[str, str] = ("order m", "")  # what runs along the answer's last axis, and along those before
    origin: Callable[[Any], tuple[float, float]] | None = None  # the first indices of `axes`, if not centred

    @property
    def command(self) -> str:
        """Its name on the command line and in the vectors."""
        return self.name.replace("_", "-")

    @property
    def arguments(self) -> Mapping[str, Argument]:
        """The problem's arguments, by name."""
        return dict(self.problem._arguments)

    @cached_property
    def fields(self) -> dict[str, Kind]:
        """The fields of a case, in the order of an id."""
        kinds: dict[str, Any] = {}
        for name, argument in self.arguments.items():
            kinds |= dict.fromkeys(argument.components or [name], argument.kind)
            kinds |= {part: inner.kind for part, inner in argument.parts.items()}
        kinds |= {"input": Kind.INPUT, "lmax": Kind.DEGREE, **self.own_fields}
        return {name: kinds[name] for name in self.asks.split()}

    @cached_property
    def size(self) -> str:
        """The field that a sweep varies."""
        sizes = [name for name, kind in self.fields.items() if kind in (Kind.DEGREE, Kind.SPIN)]
        return sizes[0] if sizes else "steps"

    @cached_property
    def parameters(self) -> list[str]:
        """The parameters of the adapter's method, one for each word of a request."""
        return (self.signature or self.asks).split()

    @cached_property
    def batched(self) -> dict[str, list[str]]:
        """The parameters that an adapter may take as arrays, each with the fields from which it is made."""
        varying = (*ANGLES, *COORDINATES, Kind.PROJECTION)
        fields = [name for name, kind in self.fields.items() if kind in varying]
        hidden = [name for name in fields if name not in self.parameters]  # as a matrix's angles are
        made = {
            name: [name] if name in fields else hidden * (name not in self.fields) for name in self.parameters
        }
        if self.takes_coefficients:
            made[self.parameters[0]] = [name for name, kind in self.fields.items() if kind is Kind.INPUT]
        return {name: sources for name, sources in made.items() if sources}

    @property
    def gives_coefficients(self) -> bool:
        """Whether the answer is coefficients, which are judged in L2, and not an array of a known shape."""
        return bool(self.problem._summed)

    @cached_property
    def takes_coefficients(self) -> bool:
        """Whether a request starts with an lmax, and is followed by an array."""
        return Kind.INPUT in self.fields.values()

    @property
    def is_entrywise(self) -> bool:
        """Whether relative accuracy is that of single entries. If not, the error is relative to a norm."""
        return self.has_small_entries and not {Kind.INPUT, Kind.STEPS} & {*self.fields.values()}

    @property
    def counts_steps(self) -> bool:
        """Whether a sweep varies the number of steps, and not a degree."""
        return self.fields[self.size] is Kind.STEPS

    def pose(self, case: Any) -> Any:
        """Make the problem that judges the answer to a case."""
        known, values = vars(case), self.implies(case)
        for name, argument in self.arguments.items():
            parts = {part: known[part] for part in argument.parts if part in known}
            if name in values:
                continue
            if hasattr(case, name):
                values[name] = getattr(case, name)
            elif argument.components and known.keys() >= {*argument.components}:
                values[name] = [known[component] for component in argument.components]
            elif parts and argument.assemble:
                values[name] = argument.assemble(**parts)
        problem = self.problem(**values)
        problem._in_audit = True
        return problem
