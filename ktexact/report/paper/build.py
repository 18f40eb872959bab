"""Compute the report's data, then write its text and plots from that data alone."""

import json
from pathlib import Path

from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError
from ktexact.formats.atomic import PathLike, check_writable
from ktexact.machine import Progress, thread_count
from ktexact.report.paper.density_data import class_data, evolution_data, quantum_data, twist_data
from ktexact.report.paper.facts import proven_claims
from ktexact.report.paper.figures import draw_figures
from ktexact.report.paper.folding import draw_folding
from ktexact.report.paper.formula_data import formula_data
from ktexact.report.paper.long_runs import entropy_curves, read_long_runs
from ktexact.report.paper.orbit_data import lyapunov_data, orbit_data
from ktexact.report.paper.plan import Plan
from ktexact.report.paper.readings import interpreted_claims
from ktexact.report.paper.records import BITS, Curves, Data, write_json, write_text
from ktexact.report.paper.sampling import statistical_claims
from ktexact.report.paper.text import report_text
from ktexact.report.paper.verdicts import Claim
from ktexact.version import __version__, versions

PAGE = "report.md"

_SECTIONS = {
    "formulas": formula_data,
    "orbits": orbit_data,
    "lyapunov": lyapunov_data,
    "twist": twist_data,
    "quantum": quantum_data,
    "evolution": evolution_data,
    "classes": class_data,
}


def write_report(
    output: Path, plan: Plan, *, long_runs: Path | None, threads: int | None, progress: Progress
) -> Path:
    """Compute everything and return the page. An older report stays whole until the computing is done."""
    thread_count(threads)
    read_long_runs(long_runs)
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Give a folder for the report")
    (output / "data").mkdir(parents=True, exist_ok=True)
    check_writable(output / PAGE)
    data = {name: compute(plan, threads, progress) for name, compute in _SECTIONS.items()}
    heading = {"version": __version__, "versions": versions(), "plan": plan.name}
    for name, section in data.items():
        write_json(heading | section, output / "data" / f"{name}.json")
    progress("drawing", 1)
    draw_folding(output, threads)
    return redraw(output, long_runs)


def redraw(output: PathLike, long_runs: PathLike | None = None) -> Path:
    """Write the verdicts, the text and the plots again from the data in `output`, and return the page."""
    folder = Path(output)
    data = {**read_data(folder), "long_runs": read_long_runs(None if long_runs is None else Path(long_runs))}
    with precision(BITS):
        curves = entropy_curves(data["evolution"]["runs"], data["long_runs"])
        claims = all_claims(data, curves)
        write_text(report_text(data, curves, claims), folder / PAGE)
        draw_figures(data, curves, folder)
    write_json(data["long_runs"], folder / "data" / "long-runs.json")
    listing = {kind: [claim._asdict() for claim in some] for kind, some in claims.items()}
    write_json({**listing, "versions": versions()}, folder / "data" / "claims.json")
    return folder / PAGE


def read_data(folder: Path) -> Data:
    return {name: json.loads((folder / "data" / f"{name}.json").read_bytes()) for name in _SECTIONS}


def all_claims(data: Data, curves: Curves) -> dict[str, list[Claim]]:
    return {
        "proven": proven_claims(data, curves),
        "statistics": statistical_claims(data["lyapunov"]),
        "interpretation": interpreted_claims(data, curves),
    }
