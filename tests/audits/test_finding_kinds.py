"""The registry of kinds is held to the source that raises them, to the audits and to the manual."""

import ast
import re

import indexsmith
from indexsmith.audits.effects import findings_frame, rank_by_effect
from indexsmith.audits.input_audits import EDITION, INPUT_AUDITS, about_input
from indexsmith.audits.output_audits import OUTPUT_AUDITS
from indexsmith.core.finding_kinds import FINDING_KINDS
from indexsmith.core.findings import Finding
from tests.support import ROOT, two_stocks


def texts_of(node):
    """Return the texts that an expression may have as its value."""
    if isinstance(node, ast.IfExp):
        return texts_of(node.body) | texts_of(node.orelse)
    return {node.value} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def assigned_to_kind(target, value):
    """Return the texts that an assignment may give to a variable called `kind`."""
    if isinstance(value, ast.IfExp):
        return assigned_to_kind(target, value.body) | assigned_to_kind(target, value.orelse)
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return set().union(*map(assigned_to_kind, target.elts, value.elts))
    return texts_of(value) if getattr(target, "id", None) == "kind" else set()


def kinds_raised(sources):
    """Return each text that is the `kind` of a `Finding`, or of a function that makes findings."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    makers = [each for each in functions if each.returns and re.search(r"\bFinding\b", ast.unparse(each.returns))]
    positions = {("Finding", 0)} | {
        (maker.name, position)
        for maker in makers
        for position, name in enumerate(each.arg for each in maker.args.args if each.arg != "self")
        if name == "kind"
    }
    kinds = set()
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        called = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
        for position in (position for name, position in positions if name == called):
            given = call.args[position : position + 1] + [each.value for each in call.keywords if each.arg == "kind"]
            kinds.update(*map(texts_of, given))
    for node in (node for maker in makers for node in ast.walk(maker) if isinstance(node, ast.Assign)):
        kinds |= assigned_to_kind(node.targets[0], node.value)
    return kinds


def test_the_kinds_that_are_raised_are_those_that_are_registered():
    paths = [path for folder in ("src", "assets", "pipelines") for path in (ROOT / folder).rglob("*.py")]
    sources = [text for path in paths if "Finding" in (text := path.read_text(encoding="utf-8"))]
    assert kinds_raised(sources) | set(OUTPUT_AUDITS) == set(FINDING_KINDS)


def test_each_kind_fails_an_audit_that_exists_and_each_audit_can_fail():
    audits = {audit.name for audit in INPUT_AUDITS} | set(OUTPUT_AUDITS)
    assert {kind.audit for kind in FINDING_KINDS.values()} == {*audits, None}


def test_the_manual_has_each_kind_and_marks_the_edition_of_each_that_can_block():
    manual, signs = (ROOT / "docs" / "audits.md").read_text(encoding="utf-8"), {1: "", 2: "†", EDITION: "‡"}
    assert [name for name in FINDING_KINDS if f"`{name}`" not in manual] == []
    for name in (name for audit in INPUT_AUDITS for name in audit.kinds):
        assert max(re.findall(f"`{name}`([†‡]?)", manual)) == signs[FINDING_KINDS[name].edition], name


def test_a_kind_of_a_plug_in_is_ranked_and_fails_no_audit(tmp_path):
    market = indexsmith.load(two_stocks(tmp_path, [100, 110]))
    ranked = rank_by_effect(
        market, {}, findings_frame([Finding("my_own", "is odd", index_id="T", size=0.5)], "weights")
    )
    assert ranked[["kind", "effect"]].to_numpy().tolist() == [["my_own", 0.5]]
    assert about_input(ranked).empty
