"""`ktexact check` judges a file from another code, and `ktexact vectors` writes frozen cases."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from inspect import Parameter, Signature
from math import floor, log10
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ktexact.cli import options
from ktexact.cli.commands import OnDemand
from ktexact.cli.inputs import read_density, read_result, shared_choices
from ktexact.cli.terminal import note, print_json, progress_bar
from ktexact.exact.errors import InputError
from ktexact.oracle.judge.declaration import REQUIRED, Argument
from ktexact.oracle.operations import OPERATIONS
from ktexact.oracle.operations.row import Operation

STATUS = {"pass": 0, "fail": 1, "undecided": 3}
_FEW_DIGITS = (
    "likely too few digits: each error is within the last one in the file. Print 17, or give --max-error"
)

# The flags that go to a problem's `judge`.
_JUDGE_FLAGS = {
    "max_error": Argument(
        "E", "Largest error that passes. [default: by the result's type, degree and size]", default=None
    ),
    "precision": Argument(
        "TYPE",
        "What the code computed in, if the file cannot show it: double, single, half or bfloat16.",
        default=None,
    ),
    "blind_spots": Argument(
        "", "On a pass, list the known mistakes that would pass too.", "switch", default=False
    ),
}
_RELATIVE = {"max_relative_error": Argument("R", "Allow each entry R times its true size more.", default="0")}
# The options that say how to read coefficient files.
_FILE_OPTIONS = {"convention": options.Convention, "input_lmax": options.InputLmax}
_INITIAL_CONVENTION = Argument("NAME", "Convention of the input file, if it differs.", default=None)
_CHOICES = {"epoch": options.Epoch, "field": options.Field, "columns": options.Columns}
_INITIAL_CHOICES = {
    "epoch": options.InitialEpoch,
    "field": options.InitialField,
    "columns": options.InitialColumns,
}


class _Operations(OnDemand):
    """A command for each row of the table."""

    def list_commands(self, ctx: Any) -> list[str]:
        return [row.command for row in OPERATIONS.values() if row.example]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        name = cmd_name.replace("-", "_")
        if "_" in cmd_name or name not in OPERATIONS or not OPERATIONS[name].example:
            return None
        return _command(OPERATIONS[name])


app = typer.Typer(
    cls=_Operations,
    no_args_is_help=True,
    rich_markup_mode=None,
    help="""Prove how far another code's result is from the truth, and name its mistake.

    The exit status is 0 for pass, 1 for fail, 2 for bad input and 3 for undecided.

    \b
    Example:
      ktexact check evolve result.csv --initial x --twist 3 --steps 3
    """,
)


def vectors(
    output: Annotated[Path, Option("--output", metavar="DIR", help="The folder to write into.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Write frozen test cases, as JSON and plain text, for test suites without Python.

    \b
    Example:
      ktexact vectors --output vectors
    """
    from ktexact.oracle.vectors import write_vectors

    with progress_bar() as progress:
        paths = write_vectors(output, progress, overwrite=overwrite)
    note(f"wrote {', '.join(path.name for path in paths)} in {output}")


def _flags_of(name: str, argument: Argument) -> Mapping[str, Argument]:
    return argument.parts or ({name: argument} if argument.help else {})


def _command(row: Operation) -> Any:
    """Build the command. Typer has no public way to do that but from a function's signature."""
    flags = {
        flag: x for name, argument in row.arguments.items() for flag, x in _flags_of(name, argument).items()
    }
    judging = {**row.problem._judge_flags, **_JUDGE_FLAGS, **({} if row.gives_coefficients else _RELATIVE)}
    files: dict[str, Any] = {"field": options.Field}
    if any(flag.reads in ("density", "coefficients") for flag in flags.values()):
        initial = _INITIAL_CHOICES if row.gives_coefficients else {"field": options.InitialField}
        files = _FILE_OPTIONS | _CHOICES | {f"initial_{name}": option for name, option in initial.items()}
    shown = flags | judging | ({"initial_convention": _INITIAL_CONVENTION} if row.gives_coefficients else {})

    def run(result: Path, json: bool, **given: Any) -> None:
        verdict = _verdict(row, result, given, {name: given[name] for name in judging})
        if json:
            print_json(verdict.to_json())
        else:
            print(verdict)
        raise typer.Exit(STATUS[verdict.outcome])

    result = Annotated[Path, typer.Argument(metavar="RESULT", help="The file to judge.", show_default=False)]
    parameters = [
        _parameter("result", result, REQUIRED),
        *(_parameter(name, _option(name, flag), flag.default) for name, flag in shown.items()),
        *(_parameter(name, option, None) for name, option in files.items()),
        _parameter("json", options.Json, False),
    ]
    vars(run).update(__signature__=Signature(parameters))
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    text = row.problem.__doc__.partition("\n")[0].replace("`", "")
    text = f"Judge {text[0].lower()}{text[1:]}"
    text += " An array is numbers separated by commas, or a file." * any(
        x.reads == "array" for x in flags.values()
    )
    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    single.command(row.command, help=f"{text}\n\n\b\nExample:\n  ktexact check {row.command} {row.example}")(
        run
    )
    return typer.main.get_command(single)


def _parameter(name: str, annotation: Any, default: Any) -> Parameter:
    default = Parameter.empty if default is REQUIRED else default
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _option(name: str, flag: Argument) -> Any:
    kind: Any = {"integer": int, "switch": bool}.get(flag.reads, str)
    parser = options.triple if flag.reads == "triple" else None
    option = Option(
        "--" + name.replace("_", "-"), metavar=flag.metavar or None, help=flag.help, parser=parser
    )
    return Annotated[kind | None if flag.default is None else kind, option]


def _verdict(row: Operation, path: Path, given: dict[str, Any], judging: dict[str, Any]) -> Any:
    """Read the files, pose the problem, and judge the result."""
    from ktexact.formats.matrices import read_numbers, readings
    from ktexact.formats.request import FileRequest

    convention, lmax = given.get("convention"), given.get("input_lmax")
    chosen = for_input = {name: given.get(name) for name in _CHOICES}
    if row.gives_coefficients:
        chosen, for_input = shared_choices(chosen, {name: given[f"initial_{name}"] for name in _CHOICES})
        result = _coefficients(path, convention, lmax, **chosen)
    elif "initial_field" in given:
        fields = shared_choices({"field": given["field"]}, {"field": given["initial_field"]})
        chosen, for_input = fields[0], for_input | fields[1]

    @cache
    def read(name: str, reads: str, components: tuple[str, ...]) -> Any:
        if (text := given[name]) is None:
            return None
        if reads == "density":
            return read_density(text, given["initial_convention"] or convention, lmax, **for_input)
        if reads == "numbers":
            return read_numbers(text, name=name)
        if reads == "coefficients":
            return _input_coefficients(text, convention, lmax, for_input)
        components = (
            (*components[1:], components[0]) if name == "quaternion" and given["scalar_last"] else components
        )
        return _array(text, name, components) if reads == "array" else text

    def value(name: str, argument: Argument) -> Any:
        values = {flag: read(flag, x.reads, x.components) for flag, x in _flags_of(name, argument).items()}
        if argument.parts and argument.assemble:
            return argument.assemble(**values)
        return argument.assemble(values[name]) if argument.assemble else values[name]

    problem = row.problem(**{name: value(name, x) for name, x in row.arguments.items() if _flags_of(name, x)})
    if not row.gives_coefficients:
        request = FileRequest(field=chosen["field"], shared=chosen.get("shared") or ())
        return _judged(problem, readings(path, problem.layout(), request), judging)
    with progress_bar() as progress:
        return problem.judge(result, progress=progress, convention=convention, lmax=lmax, **judging)


def _judged(problem: Any, readings: Iterator[Any], judging: dict[str, Any]) -> Any:
    """The verdict on the first reading of a file. A failure says if another reading would pass."""
    from ktexact.oracle.judge.results import Stored

    def judge(reading: Any, **more: Any) -> Any:
        with progress_bar() as progress:
            result = Stored(reading.real, reading.imag, reading.dtype)
            return problem.judge(result, progress=progress, **(judging | more))

    meant = next(readings)
    if meant.guess:
        note(f"ktexact: the file does not say, so it is read as {meant.guess}")
    verdict = judge(meant)
    for other in readings if verdict.outcome == "fail" else ():
        if judge(other, explain=False, blind_spots=False).passed:
            hint = (
                f"another order in the file: it would pass if read as {other.guess or 'indices and values'}"
            )
            return replace(verdict, explanations=(hint, *verdict.explanations))
    if verdict.outcome == "fail" and not verdict.explanations and _has_too_few_digits(meant, verdict):
        return replace(verdict, explanations=(_FEW_DIGITS,))
    return verdict


def _has_too_few_digits(reading: Any, verdict: Any) -> bool:
    """Tell whether the worst numbers are right to the last of at least three printed digits."""
    errors = verdict.absolute_errors.ravel()
    worst = (errors > errors.max() / 1000).nonzero()[0]
    parts = [part.reshape((-1,)) for part in (reading.real, reading.imag)]
    return bool((verdict.relative_errors.flat[worst] < 1e-3).any()) and all(
        (part.fraction(k) * Fraction(10) ** floor(-log10(errors[k]))).denominator == 1
        for k in worst[:: 1 + len(worst) // 1000]
        for part in parts
    )


def _coefficients(path: Path | str, convention: str | None, lmax: int | None, **choices: Any) -> Any:
    from ktexact.oracle.judge.coefficient_rows import midpoint_coefficients
    from ktexact.states.density import Density

    contents = read_result(path, convention, lmax, **choices)
    return midpoint_coefficients(contents) if isinstance(contents, Density) else contents


def _input_coefficients(path: str, convention: str | None, lmax: int | None, choices: dict[str, Any]) -> Any:
    from ktexact.conventions.coefficients import Coefficients

    if not isinstance(contents := _coefficients(path, convention, lmax, **choices), Coefficients):
        raise InputError(f"{path} holds complex numbers, and the convention {convention} is real")
    return contents


def _array(text: str, name: str, components: tuple[str, ...]) -> Any:
    """A file's numbers, with a lone row or column as one axis, or else exact expressions."""
    import numpy as np

    from ktexact.formats.matrices import read_numbers

    if not os.path.isfile(text) and not Path(text).suffix[1:].isalpha():
        return text.split(",") if "," in text else text
    real, imag = read_numbers(text, name=name, components=components)
    if imag.nonzero.any() or not (real.finite & imag.finite).all():
        raise InputError(f"{text} must hold finite real numbers")
    values = np.array([real.fraction(index) for index in np.ndindex(real.shape)], object).reshape(real.shape)
    is_line = values.ndim == 2 and 1 in values.shape and Path(text).suffix not in (".npy", ".npz")
    return values.ravel() if is_line else values
