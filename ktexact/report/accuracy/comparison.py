"""The front page: which library can be trusted for each function, and up to which degree."""

import math
import platform
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ktexact.oracle.audit.coverage import Coverage
from ktexact.oracle.audit.findings import WRONG
from ktexact.oracle.audit.results import Audit
from ktexact.oracle.operations import OPERATIONS
from ktexact.report.accuracy.figures import comparison_figure
from ktexact.report.accuracy.findings_page import assessment_of, title_of_finding
from ktexact.report.accuracy.folder import FINDINGS
from ktexact.report.accuracy.pages import METHOD, SYMPTOMS, relative_text, verdict_rule
from ktexact.report.markdown import code, heading, joined, link, picture, table, write_page


def write_comparison(audits: Sequence[Audit], absent: Sequence[str], folder: Path) -> None:
    """Write the front page. It links to the report on each adapter, in the folder of its name."""
    settings, rules = audits[0].settings, defaultdict(list)
    for audit in audits:
        rules[verdict_rule(audit.settings)].append(audit.greeting.name)
    rule = " ".join(f"For {', '.join(names)}: " * (len(rules) > 1) + text for text, names in rules.items())
    blocks: list[str] = [
        "Which library can be trusted for a function, and up to which degree? Each was searched for its "
        f"errors against proven values. {rule}",
        "In the tables a code is accurate up to the size just below its smallest failure, and usable up to "
        f"that below its smallest error past {float(WRONG):g} or missing answer. 'All tried' means that the "
        "search found none. Not every size is tried, so a code may fail sooner than it was seen to. "
        "Many failures are confined to a few angles or a stated limit: the last column "
        "leads to the case. A code that declined many cases takes only some angles or grids: see its page. "
        "This measures accuracy alone, and not speed, scope or ease of use.",
        link("All findings, each with a reproducer", FINDINGS),
    ]
    pictures = {}
    for operation, row in OPERATIONS.items():
        present = [(a, c) for a in audits for c in a.coverage if c.operation == operation and c.cases]
        if not present:
            continue
        present.sort(key=lambda pair: (bool(pair[1].variant), [-size for size in _good_to(*pair)]))
        headers = ["code", "version", "cases", f"tried to {row.size}", "accurate to", "usable to"]
        headers += ["relative error", "findings"]
        caption = f"The worst error found up to each size. The error is {row.measure}."
        pictures[f"{operation}.png"] = comparison_figure(audits, operation)
        blocks += [
            heading(row.title),
            table(headers, [_row(audit, covered) for audit, covered in present]),
            picture(f"{operation}.png", caption),
        ]
    if absent:
        blocks.append(f"Not audited: {', '.join(absent)}.")
    budgets = ", ".join(sorted({str(audit.settings.cases) for audit in audits}))
    blocks += [
        *METHOD,
        f"Made with Python {platform.python_version()} and NumPy {np.__version__} on "
        f"{platform.system()} {platform.machine()}, with a budget of {budgets} cases. "
        "To make these pages again:",
        code(f"ktexact report accuracy --output DIR --cases {settings.cases} --seed {settings.seed}"),
    ]
    write_page(folder, "Accuracy of harmonics, rotations and couplings", blocks, pictures)


def _good_to(audit: Audit, covered: Coverage) -> list[float]:
    """Find the sizes up to which a code is accurate, and up to which it is usable."""
    failures = [f for f in audit.failures_in(covered) if assessment_of(audit, f).kind != "not isolated"]
    serious = [f for f in failures if f.symptom not in ("inexact", "relative", "in-place")]
    below = ([math.ceil(f.case.size) - 1 for f in each] for each in (failures, serious))
    return [min(sizes, default=covered.tried_to) for sizes in below]


def _row(audit: Audit, covered: Coverage) -> list[str]:
    """Give the cells of one code, in one precision and convention."""
    findings, limits = [], _good_to(audit, covered)
    for failure in audit.failures_in(covered):
        text = f"{SYMPTOMS[failure.symptom]} at {failure.case.size} ({assessment_of(audit, failure).kind})"
        findings.append(link(text, FINDINGS, title_of_finding(audit, failure)))
    return [
        link(audit.greeting.name + f" ({covered.variant})" * bool(covered.variant), audit.adapter),
        audit.greeting.version.partition(" with ")[0],
        f"{covered.cases}" + f" ({covered.declined} declined)" * bool(covered.declined),
        f"{covered.tried_to:g}",
        *("all tried" if to == covered.tried_to else f"{to:g}" if to >= 0 else "none" for to in limits),
        relative_text(covered),
        joined("<br>", findings) or "none",
    ]
