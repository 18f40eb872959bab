"""Options that several commands share. Numbers stay text here, so that they are read exactly.

An option is named after its parameter. Only a switch needs its name again, or it would get a `--no-` form.
Options that go together are a dataclass, which a command takes as one parameter: see `commands.with_groups`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from ktexact.engines import ENGINES
from ktexact.exact.errors import InputError

_TRIPLES = ("--angles", "--start")


def with_joined_triples(argv: Sequence[str]) -> list[str]:
    """Rewrite `--angles A B G` as `--angles A,B,G`, and `--start` likewise, so that both spellings work."""
    words = list(argv)
    for k, word in enumerate(words):
        if word in _TRIPLES and len(three := words[k + 1 : k + 4]) == 3:
            three = [part.strip().removesuffix(",") for part in three]
            if not any(part.startswith("--") or "," in part for part in three):
                words[k + 1 : k + 4] = [",".join(three)]
    return words


def check_one_top(argv: Sequence[str]) -> None:
    """Refuse `--top` beside a flag of the kicked top. A command cannot tell one from its default."""
    flags = {word.partition("=")[0] for word in argv}
    if "--top" in flags and (others := sorted(flags & {"--twist", "--turn", "--first"})):
        raise InputError(f"--top lists every move of a step. Leave out {' and '.join(others)}")


def given(**values: Any) -> dict[str, Any]:
    """Keep those of these options that the user gave."""
    return {name: value for name, value in values.items() if value is not None and value is not False}


def triple(text: str) -> tuple[str, ...]:
    """Split the value of an option that takes three numbers."""
    if len(parts := tuple(text.split(","))) != 3:
        raise BadParameter("give three numbers, with spaces or commas between them")
    return parts


Initial = Annotated[
    str,
    Option(
        metavar="EXPRESSION|FILE",
        help="The density: a polynomial in x, y, z and Y(l,m), blob(THETA,PHI,K), or a coefficient file.",
    ),
]
Twist = Annotated[str, Option(metavar="A", help="Strength of the twist, exact: 3, 0.1, 7/5.")]
Spin = Annotated[str | None, Option(metavar="J", help="Use the quantum top of this spin, such as 20 or 7/2.")]
QuantumSpin = Annotated[str, Option(metavar="J", help="The spin, such as 20 or 7/2.")]
Steps = Annotated[int, Option(metavar="N", help="Number of steps; negative for the inverse map.")]
Tolerance = Annotated[str, Option(metavar="T", help="Largest error to add, relative to the norm.")]
ValueTolerance = Annotated[str, Option(metavar="T", help="Largest error of a value.")]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use. [default: all cores]")]
_ENGINES = ", or ".join(f"{name} ({what})" for name, what in ENGINES.items())
Engine = Annotated[str, Option(metavar="NAME", help=f"{_ENGINES}.")]
Force = Annotated[bool, Option("--force", help="Start even the steps that the forecast says cannot fit.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]
Convention = Annotated[
    str | None, Option(metavar="NAME", help="Convention of the file read; see 'ktexact conventions'.")
]
InputLmax = Annotated[int | None, Option(metavar="L", help="Highest degree of the file read.")]
Epoch = Annotated[
    str | None, Option(metavar="YEAR|DATE", help="Evaluate the file's model then: 2020.5, 2020-07-01.")
]
Field = Annotated[
    str | None, Option(metavar="NAME", help="T, E or B; a variable of .npz or .mat; a member of an archive.")
]
Columns = Annotated[
    str | None, Option(metavar="NAMES", help="Name the columns of a table: l,m,cosine,sine,skip.")
]
InitialEpoch = Annotated[str | None, Option(metavar="YEAR|DATE", help="--epoch for the initial file alone.")]
InitialField = Annotated[str | None, Option(metavar="NAME", help="--field for the initial file alone.")]
InitialColumns = Annotated[str | None, Option(metavar="NAMES", help="--columns for the initial file alone.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a picture (.png, .svg or .pdf).")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that exist already.")]
