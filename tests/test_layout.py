"""What docs/development.md says of the layout, beyond the imports that `lint-imports` checks."""

import ast
import re
from collections import Counter

from postdesign.outputs import BY_RULE
from postdesign.pipeline import digests, evidence
from postdesign.store.provenance import PACKAGE, code_digest, digest
from studies import ROOT

DIGESTED = [*digests._SIMULATING_CODE, *digests._DESIGNING_CODE]


def test_each_rule_has_a_script_unless_it_makes_an_output():
    text = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules = set(re.findall(r"(?m)^(?:rule|checkpoint|use rule \w+ as) (\w+)", text))
    scripts = {path.stem for path in (ROOT / "scripts").glob("*.py")}
    assert rules - {"job", "settled"} == (scripts - {"output"}) | BY_RULE.keys()


def test_a_moved_file_does_not_slip_out_of_its_digest():
    patterns = [*DIGESTED, *digests._REPORTING_CODE, *evidence._CODE]
    assert [pattern for pattern in patterns if code_digest(pattern) == digest({})] == []


def test_all_code_that_makes_a_number_is_in_a_digest():
    digested = {path for pattern in DIGESTED for path in PACKAGE.glob(pattern)}
    for part in ("study", "numerics", "families", "trial", "search", "outputs"):
        assert set((PACKAGE / part).rglob("*.py")) <= digested


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def trees():
    """Yield the product's files, parsed. The oracles must stay independent of its types."""
    for path in PACKAGE.rglob("*.py"):
        if "evidence" not in path.parts:
            yield path.relative_to(PACKAGE).as_posix(), ast.parse(path.read_text())


def test_no_class_has_much_over_twenty_public_methods():
    counts = {
        node.name: sum(isinstance(m, ast.FunctionDef) and m.name[0] != "_" for m in node.body)
        for _, tree in trees()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    }
    assert {name: count for name, count in counts.items() if count > 21} == {}


def conditions(tree):
    """Yield each expression whose truth is tested."""
    for node in ast.walk(tree):
        if isinstance(node, ast.If | ast.IfExp | ast.While):
            yield node.test
        elif isinstance(node, ast.comprehension):
            yield from node.ifs
        elif isinstance(node, ast.BoolOp):
            yield from node.values[:-1]
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            yield node.operand


def is_about_claims(tested):
    """Tell whether a condition is just a study's claims, or a flag about them."""
    tested = tested.value if isinstance(tested, ast.NamedExpr) else tested
    if isinstance(tested, ast.Name):
        return tested.id in ("claims", "endpoints")
    flags = "parts", "claims", "named_claims", "has_endpoints", "separate_endpoints", "endpoints"
    return isinstance(tested, ast.Attribute) and tested.attr in (*flags, "are_arms")


def test_few_files_ask_whether_a_study_has_several_claims():
    asking = [name for name, tree in trees() if any(map(is_about_claims, conditions(tree)))]
    asking = {"records" if name.startswith("records/") else name for name in asking}
    assert "study/study.py" in asking and len(asking) <= 8, asking
