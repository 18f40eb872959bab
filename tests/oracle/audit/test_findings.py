from fractions import Fraction

import pytest

from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.findings import Finding


@pytest.mark.parametrize("error, symptom", [("0.0099999", "inexact"), ("0.01003", "wrong")])
def test_a_stored_failure_keeps_its_symptom(error, symptom):
    case = Case.parse("harmonics:degree=1967,theta=2.75,phi=0.0")
    finding = Finding(case, "fail", "", (Fraction(error), Fraction(error)))
    assert finding.symptom == Finding.from_json(finding.to_json()).symptom == symptom
