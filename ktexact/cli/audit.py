"""`ktexact audit` and `ktexact report accuracy`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ktexact.cli.options import Json, Overwrite, given
from ktexact.cli.terminal import note, print_json, print_table, progress_bar
from ktexact.exact.errors import InputError
from ktexact.oracle.adapters import DEFAULT_CASES, DEFAULT_TIME_LIMIT, SHIPPED

if TYPE_CHECKING:
    from ktexact.oracle.audit.results import Audit

_LMAX = "Highest degree to try. By default each operation goes past the degree at which seeds underflow."
_MAX_ERROR = "Largest error that passes. By default it follows the precision and the degree."
_RELATIVE = "Largest error of an entry, relative to its true value, that passes. By default it is only shown."
_AFTER = "With --case: make this call first, and do not judge it. It may be repeated."
_CASES = f"Cases that the search may add in each operation ({DEFAULT_CASES}). Its time grows in proportion."
_STRICT = "Exit 1 if anything fails, and 3 if undecided. This is the default, but for --baseline."
_TIME_LIMIT = "How long one call may take."
_ONLY = "Audit these adapters, or 'none', and take the others from their audit.json in DIR."

_MEASURED = 20_000  # entries, from which one case's relative error is measured only on request
_STATUS = {"pass": 0, "undecided": 3}  # anything else is 1


@dataclass(frozen=True)
class SearchOptions:
    """The options that say how far an audit searches, and what fails it."""

    lmax: Annotated[int | None, Option(metavar="L", help=_LMAX)] = None
    max_error: Annotated[str | None, Option(metavar="ERROR", help=_MAX_ERROR)] = None
    max_relative_error: Annotated[str | None, Option(metavar="ERROR", help=_RELATIVE)] = None
    cases: Annotated[int | None, Option(metavar="N", help=_CASES)] = None
    seed: Annotated[int | None, Option(metavar="N", help="Seed of the search (0).")] = None
    time_limit: Annotated[float, Option(metavar="SECONDS", help=_TIME_LIMIT)] = DEFAULT_TIME_LIMIT

    def settings(self) -> dict[str, Any]:
        """Collect the fields of Settings that the user gave."""
        from ktexact.oracle.judge.problem import max_error_of

        texts = given(max_error=self.max_error, max_relative_error=self.max_relative_error)
        limits = {name: max_error_of(text, name) for name, text in texts.items()}
        return limits | given(lmax=self.lmax, cases=self.cases, seed=self.seed)


def audit(
    *,
    adapter: Annotated[
        str, Argument(metavar="ADAPTER", help=f"module:object, a program, or one of {', '.join(SHIPPED)}.")
    ],
    output: Annotated[
        Path | None, Option(metavar="DIR", help="Write audit.json, report.md and index.html here.")
    ] = None,
    overwrite: Overwrite = False,
    strict: Annotated[bool | None, Option(help=_STRICT, show_default=False)] = None,
    baseline: Annotated[
        Path | None, Option(metavar="OLD.json", help="Replay this audit, and exit 1 if accuracy is worse.")
    ] = None,
    case: Annotated[
        str | None, Option(metavar="ID", help="Run this case alone; exit 0 pass, 1 fail, 3 undecided.")
    ] = None,
    after: Annotated[list[str] | None, Option(metavar="ID", help=_AFTER)] = None,
    search: SearchOptions,
    as_json: Json = False,
) -> None:
    """Search another code for failures, and shrink each to its smallest case.

    \b
    Examples:
      ktexact audit scipy --output report
      ktexact audit mylib:adapter --cases 5000 --seed 7
      ktexact audit mylib:adapter --baseline old/audit.json
      ktexact audit ./adapter --case wigner_d:degree=17,angle=1.0
    """
    from ktexact.oracle.adapters.connection import Connection
    from ktexact.oracle.audit.baseline import read_baseline, regressions, replay
    from ktexact.oracle.audit.results import Settings
    from ktexact.oracle.audit.sweep import sweep

    asked = search.settings()
    strict = baseline is None if strict is None else strict
    if case is not None:
        reason = "--case runs one case and writes no report"
        _refuse(
            reason, output=output, baseline=baseline, lmax=search.lmax, cases=search.cases, seed=search.seed
        )
        status = _run_case(adapter, case, after or [], asked, search.time_limit, as_json)
        raise Exit(status if strict else 0)
    _refuse("only --case runs after other calls", after=after or None)
    from ktexact.report.accuracy.folder import prepare_report
    from ktexact.report.accuracy.pages import write_audit

    settings, old = Settings(**asked), read_baseline(baseline, **asked) if baseline else None
    if baseline and output and baseline.resolve() == (output / "audit.json").resolve() and not overwrite:
        raise InputError(f"the report would replace the baseline {baseline}. Choose another --output")
    with Connection(adapter, time_limit=search.time_limit) as connection:
        if output:
            prepare_report(output, connection.greeting.offers, "audit.json", overwrite=overwrite)
        with progress_bar() as progress:
            result = (
                replay(connection, old, progress) if old else sweep(connection, settings, progress=progress)
            )
    worse = regressions(result, old) if old else []
    if not result.operations and not worse:
        reason = result.findings[0].message if result.findings else "its degrees are too low"
        raise InputError(f"the adapter {adapter!r} took no case ({reason}), so there is nothing to report")
    if output:
        write_audit(result, output)
        note(f"wrote {output / 'index.html'}, with report.md and audit.json beside it")
    if old and (new := [name for name in result.greeting.offers if not result.measured(name)]):
        note(f"No case of the baseline judged {', '.join(new)}. Make a new baseline to cover that.")
    if as_json:
        print_json(result.to_json() | ({"regressions": worse} if old else {}))
    else:
        _print_summary(result)
        if old:
            heading = "Worse than the baseline:" if worse else "No worse than the baseline."
            print(f"\n{heading}", *worse, sep="\n  ")
    raise Exit(1 if worse else _STATUS.get(result.verdict, 1) if strict else 0)


def accuracy(
    *,
    output: Annotated[Path, Option(metavar="DIR", help="Folder for the reports.")],
    overwrite: Overwrite = False,
    only: Annotated[str | None, Option(metavar="NAME,...", help=_ONLY)] = None,
    search: SearchOptions,
) -> None:
    """Audit every shipped adapter, and write a front page that compares them and a page of findings.

    A library that is not installed is left out, with the command that installs it.

    \b
    Examples:
      ktexact report accuracy --output reports/accuracy
      ktexact report accuracy --output reports/accuracy --only scipy,gsl
    """
    from ktexact.oracle.audit.results import Settings
    from ktexact.report.accuracy.folder import prepare_survey
    from ktexact.report.accuracy.survey import write_survey

    chosen = None if only is None else [] if only == "none" else only.lower().split(",")
    if unknown := [name for name in chosen or () if name not in SHIPPED]:
        names = ", ".join(SHIPPED)
        raise InputError(f"there is no shipped adapter {unknown[0]!r}. Choose from {names}, or none")
    asked = search.settings()
    settings = Settings(**asked)
    if only == "none":
        _refuse("--only none audits nothing", **asked)
    prepare_survey(output, SHIPPED, SHIPPED if chosen is None else chosen, overwrite=overwrite)
    with progress_bar() as progress:
        count = write_survey(output, SHIPPED, chosen, settings, search.time_limit, progress, note)
    note(f"wrote {output / 'index.html'}, and a folder for each of {count} adapters")


def _refuse(reason: str, **options: object) -> None:
    """Refuse those of these options that were given, since they would have no effect."""
    if flags := [f"--{name.replace('_', '-')}" for name in given(**options)]:
        raise InputError(f"{reason}. Leave out {' and '.join(flags)}")


def _run_case(
    adapter: str, text: str, after: list[str], limits: dict[str, Any], time_limit: float, as_json: bool
) -> int:
    """Run one case after these others, print what became of it, and return the exit status."""
    from ktexact.oracle.adapters.connection import Connection
    from ktexact.oracle.audit.asking import make_calls, refusal
    from ktexact.oracle.audit.cases import Case
    from ktexact.oracle.audit.examination import Examiner

    case, earlier = Case.parse(text), list(map(Case.parse, after))
    with Connection(adapter, time_limit=time_limit) as connection:
        for call in earlier:
            if reason := refusal(connection.greeting, call):
                raise InputError(f"{connection.greeting.name} does not take the call {call}: {reason}")
        make_calls(connection, earlier)
        examiner = Examiner(connection, limits.get("max_error"), limits.get("max_relative_error"))
        finding = examiner.examine(case, explain=not earlier, relative=case.entries < _MEASURED)
    if finding.outcome == "unsupported":
        raise InputError(f"{connection.greeting.name} does not take this case: {finding.message}")
    if as_json:
        print_json(finding.to_json())
    else:
        print(finding)
        if finding.relative_entry and finding.trait != "relative":
            print(f"  {finding.relative_accuracy}")
    return _STATUS.get(finding.outcome, 1)


def _print_summary(result: "Audit") -> None:
    from ktexact.report.accuracy import pages

    print(f"{result.greeting.name}, version {result.greeting.version}")
    print_table(pages.SUMMARY_HEADERS, pages.summary_rows(result))
    for covered in result.coverage:
        print(f"\n{pages.title_of(covered)}", *pages.coverage_lines(result, covered), sep="\n  ")
    if absent := pages.not_offered(result):
        print(f"\n{absent}")
    for failure in result.failures:
        print(f"\n{result.reproduction(failure)}\n{failure}")
    print(f"\n{pages.conclusion(result)}")
