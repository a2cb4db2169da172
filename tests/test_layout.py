"""What docs/development.md says of the layout, beyond the imports that `lint-imports` checks."""

import re

from postdesign.pipeline import evidence, freezing
from postdesign.store.provenance import PACKAGE, code_digest, digest
from studies import ROOT

NO_RULES = {"shared", "in_process", "what_if", "unlisted", "effects"}
DIGESTED = [*freezing._SIMULATING_CODE, *freezing._DESIGNING_CODE]


def test_each_stage_is_named_for_a_rule_and_its_script():
    text = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules = set(re.findall(r"(?m)^(?:rule|checkpoint|use rule \w+ as) (\w+)", text)) - {
        "job",
        "settled",
    }
    assert rules == {path.stem for path in (ROOT / "scripts").glob("*.py")}
    stages = {p.stem for f in ("stages", "stages/what_if") for p in (PACKAGE / f).glob("[a-z]*")}
    stages -= NO_RULES
    no_statistics = {"figures", "report", "manifest", "sweep"}
    assert stages == {r for r in rules - no_statistics if not r.startswith(("paper", "validation"))}


def test_a_moved_file_does_not_slip_out_of_its_digest():
    patterns = [*DIGESTED, *freezing._REPORTING_CODE, *evidence._CODE]
    assert [pattern for pattern in patterns if code_digest(pattern) == digest({})] == []


def test_all_code_that_makes_a_number_is_in_a_digest():
    digested = {path for pattern in DIGESTED for path in PACKAGE.glob(pattern)}
    for part in ("study", "models", "method", "stages"):
        assert set((PACKAGE / part).rglob("*.py")) <= digested
