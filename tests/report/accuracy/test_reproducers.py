import json
import shutil
from pathlib import Path

import pytest

from ktexact.oracle.audit.results import Audit
from ktexact.report.accuracy.findings_page import assessment_of
from ktexact.report.accuracy.reproducers import output_of, reproducer
from tests.commands import run

REPORT = Path(__file__).parents[3] / "reports/accuracy"


def test_each_finding_of_the_report_is_assessed_and_its_reproducer_printed_the_same_value():
    outputs, shown = json.loads((REPORT / "findings/outputs.json").read_text()), 0
    for path in REPORT.glob("*/audit.json"):
        audit = Audit.from_json(json.loads(path.read_text()))
        for failure in audit.failures:
            kind, program = assessment_of(audit, failure).kind, reproducer(audit, failure)
            assert kind != "unchecked" and "ktexact" not in program, failure.case
            if program in outputs or kind in ("defect", "lost digits"):
                close = pytest.approx(complex(failure.worst.got), rel=1e-7 if failure.case.single else 1e-14)
                printed = complex(outputs[program])
                assert printed == close or (printed != printed and failure.worst.got == "nan"), failure.case
                shown += 1
    assert shown > 20


def test_a_reproducer_of_a_stored_audit_has_its_operations_own_convention():
    audit = Audit.from_json(json.loads((REPORT / "pyshtools/audit.json").read_text()))
    failure = next(f for f in audit.failures if f.case.operation == "synthesis_gradient")
    assert "cilm = np.zeros((2, 2, 2), float)" in reproducer(audit, failure)


def test_a_program_gives_its_last_line_or_nothing():
    assert (output_of("print(1)\nprint(2)"), output_of("import absent")) == ("2", None)


@pytest.mark.deep
def test_the_committed_report_counts_as_our_own_and_can_be_redrawn(tmp_path):
    others = [path.parent.name for path in REPORT.glob("*/audit.json") if path.parent.name != "s2fft"]
    shutil.copytree(REPORT, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(*others))
    assert run("report", "accuracy", "--output", tmp_path, "--only", "none").status == 0
    assert "# prints: " in (tmp_path / "findings/index.html").read_text()
