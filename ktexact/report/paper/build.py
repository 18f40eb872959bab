"""Compute the report's data, then write its text and plots from that data alone."""

import json
from pathlib import Path

from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError
from ktexact.plots.style import is_own_picture
from ktexact.report.paper.classes import class_claim
from ktexact.report.paper.density_data import class_data, evolution_data, quantum_data, twist_data
from ktexact.report.paper.facts import proven_claims
from ktexact.report.paper.figures import FIGURES, draw_figures
from ktexact.report.paper.folding import draw_folding
from ktexact.report.paper.formula_data import formula_data
from ktexact.report.paper.growth_data import growth_data
from ktexact.report.paper.law import law_claim, two_rates_claim
from ktexact.report.paper.long_runs import entropy_curves, read_long_runs
from ktexact.report.paper.orbit_data import lyapunov_data, orbit_data
from ktexact.report.paper.plan import Plan
from ktexact.report.paper.readings import interpreted_claims
from ktexact.report.paper.records import BITS, Curves, Data, write_json, write_text
from ktexact.report.paper.sampling import statistical_claims
from ktexact.report.paper.text import report_text
from ktexact.report.paper.verdicts import Claim
from ktexact.support.atomic import PathLike
from ktexact.support.folders import holds, prepare_folder
from ktexact.support.machine import Progress, thread_count
from ktexact.version import __version__, versions

PAGE = "report.md"

# Phrases that tell these files from a stranger's of the same name.
_SIGNS = {
    PAGE: "(arXiv chao-dyn/9505014), computed again by ktexact",
    "claims.json": '{\n "proven": [',
    "long-runs.json": '\n  "peak_bytes": ',
}
_SECTIONS = {
    "formulas": formula_data,
    "orbits": orbit_data,
    "lyapunov": lyapunov_data,
    "twist": twist_data,
    "quantum": quantum_data,
    "evolution": evolution_data,
    "classes": class_data,
    "growth": growth_data,
}


def write_report(
    output: Path,
    plan: Plan,
    *,
    long_runs: Path | None,
    threads: int | None,
    progress: Progress,
    overwrite: bool = False,
) -> Path:
    """Compute everything and return the page. An older report stays whole until the computing is done."""
    thread_count(threads)
    read_long_runs(long_runs)
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Give a folder for the report")
    _claim_folder(output, overwrite)
    data = {name: compute(plan, threads, progress) for name, compute in _SECTIONS.items()}
    heading = {"version": __version__, "versions": versions(), "plan": plan.name}
    for name, section in data.items():
        write_json(heading | section, output / "data" / f"{name}.json")
    progress("drawing", 1)
    draw_folding(output, threads)
    return redraw(output, long_runs, overwrite=overwrite)


def redraw(output: PathLike, long_runs: PathLike | None = None, *, overwrite: bool = False) -> Path:
    """Write the verdicts, the text and the plots again from the data in `output`, and return the page.

    A file that ktexact did not write is replaced only with `overwrite`.
    """
    folder = Path(output)
    data = {**read_data(folder), "long_runs": read_long_runs(None if long_runs is None else Path(long_runs))}
    _claim_folder(folder, overwrite)
    with precision(BITS):
        curves = entropy_curves(data["evolution"]["runs"], data["long_runs"])
        claims = all_claims(data, curves)
        write_text(report_text(data, curves, claims), folder / PAGE)
        draw_figures(data, curves, folder)
    write_json(data["long_runs"], folder / "data" / "long-runs.json")
    listing = {kind: [claim._asdict() for claim in some] for kind, some in claims.items()}
    write_json({**listing, "versions": versions()}, folder / "data" / "claims.json")
    return folder / PAGE


def _claim_folder(folder: Path, overwrite: bool) -> None:
    """Make the folder, and refuse it if the report would replace a file that is not ktexact's."""

    def is_own(path: Path) -> bool:
        if path.suffix == ".png":  # one with no mark counts beside a page of ours
            return is_own_picture(path) or (holds(path, "Matplotlib") and is_own(folder / PAGE))
        is_empty_list = holds(path, "[]\n") and path.stat().st_size == 3
        return is_empty_list or holds(path, _SIGNS.get(path.name, '\n "plan": "'))

    pictures = [f"{name}.png" for name in ("folding", *FIGURES)]
    prepare_folder(folder, [PAGE, *pictures], is_own, overwrite=overwrite)
    names = [f"{name}.json" for name in (*_SECTIONS, "claims", "long-runs")]
    prepare_folder(folder / "data", names, is_own, overwrite=overwrite)


def read_data(folder: Path) -> Data:
    """Read each section's data. A stored report may lack that of the growth, and is drawn without it."""
    paths = {name: folder / "data" / f"{name}.json" for name in _SECTIONS}
    return {
        name: json.loads(path.read_bytes())
        for name, path in paths.items()
        if name != "growth" or path.exists()
    }


def all_claims(data: Data, curves: Curves) -> dict[str, list[Claim]]:
    """Judge every claim, and list them by what their verdicts rest on."""
    growth = [law_claim(data), two_rates_claim(data)] if "growth" in data else []
    growth.insert(1, class_claim(data))
    return {
        "proven": proven_claims(data, curves),
        "statistics": [*growth, *statistical_claims(data["lyapunov"])],
        "interpretation": interpreted_claims(data, curves),
    }
