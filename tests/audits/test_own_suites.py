"""A user's own Great Expectations suites, and the Data Docs."""

import io
import json

import pandas as pd
import pytest

import indexsmith
from indexsmith.audits.in_memory import TrialCalculation
from indexsmith.audits.input_audits import input_suite
from indexsmith.audits.own_expectations import own_findings
from tests.in_process import SeparateAuditor
from tests.support import cli, holdings, prices, two_stocks, write_market

D = "2025-03-04"


def with_suite(folder, name, *expectations, **more):
    (folder / "expectations").mkdir(exist_ok=True)
    (folder / "expectations" / f"{name}.json").write_text(json.dumps({"expectations": expectations, **more}))
    return folder


def expect(what, severity=None, **arguments):
    return {"type": f"expect_{what}", "kwargs": arguments, **({"severity": severity} if severity else {})}


def test_failing_rows_of_input_tables_are_findings_with_their_keys(tmp_path, auditor):
    two_stocks(tmp_path, [100, 120], securities="security_id,sector\nA,Energy\nB,")
    with_suite(tmp_path, "securities", expect("column_values_to_not_be_null", column="sector"))
    only_a = {"row_condition": 'col("security_id") == "A"', "condition_parser": "great_expectations"}
    with_suite(
        tmp_path,
        "limits",
        expect("column_values_to_be_between", "critical", column="close", max_value=99, **only_a)
        | {"description": "Cheap"},
        expect("column_values_to_be_between", column="date", min_value="2025-03-03"),
        expect("table_row_count_to_be_between", "info", min_value=5),
        meta={"table": "prices"},
    )
    found = own_findings(auditor, indexsmith.load(tmp_path), pd.DataFrame)
    assert [(each.severity, each.security_id, str(each.date)) for each in found] == [
        *(("error", "A", day) for day in ("2025-03-03", D)),
        ("info", None, "None"),
        ("warning", "B", "None"),
    ]
    assert found[1].message.startswith(f"prices.parquet, row 2 (date {D}, security_id A, close 120.0) does not meet")
    assert "with 4" in found[2].message and found[3].message.startswith("securities.csv, row 3")


@pytest.mark.parametrize(
    ("expectation", "said"),
    [
        (expect("column_values_to_be_betwen", column="close"), "Did you mean expect_column_values_to_be_between?"),
        (expect("column_values_to_not_be_null", column="closes"), "Did you mean close?"),
        (expect("column_values_to_be_between", column="close", maximum=3), "maximum"),
        (expect("column_values_to_be_between", column="security_id", max_value=3), "cannot be used"),
        (expect("column_values_to_not_be_null", "fatal", column="close"), "critical"),
        (expect("column_values_to_not_be_null", column="close", row_condition="close > 1"), "never run"),
        ({"type": 3}, "must be a suite"),
    ],
)
def test_a_mistake_in_a_suite_is_refused(tmp_path, auditor, expectation, said):
    with_suite(two_stocks(tmp_path, [100, 100]), "prices", expectation)
    with pytest.raises(indexsmith.InputError) as refusal:
        own_findings(auditor, indexsmith.load(tmp_path), pd.DataFrame)
    assert "prices.json" in str(refusal.value) and said in str(refusal.value)


def test_a_suite_must_name_a_table(tmp_path):
    with pytest.raises(indexsmith.InputError, match="Did you mean levels"):
        indexsmith.load(with_suite(two_stocks(tmp_path, [100, 100]), "level"))


def test_check_runs_a_suite_on_results_and_fails_if_it_blocks(tmp_path):
    too_heavy = expect("column_values_to_be_between", "critical", column="weight", max_value=0.52)
    with_suite(two_stocks(tmp_path, [100, 120]), "constituents", too_heavy)
    listed = pd.read_csv(io.StringIO(cli("check", "--data", tmp_path, "--format", "csv", status=1).stdout))
    assert listed.iloc[:, :4].to_numpy().tolist() == [["error", "own_expectation", "A", D]]


def test_the_data_docs_show_a_failing_row_with_the_network_off(tmp_path, page):
    odd = "<script>alert(1)</script>"
    write_market(tmp_path, prices=prices(**{odd: [100, 50], "B": [100, 100]}), holdings=holdings(**{odd: 1, "B": 1}))
    market, docs = indexsmith.load(tmp_path), tmp_path / "$HOME? #1" / "docs"
    with SeparateAuditor(docs) as auditor:
        verdicts = auditor.validate(input_suite(market, TrialCalculation(market).findings()))
    assert (verdicts["big_moves"].failing_rows, verdicts["keys"].passed) == (1, True)
    assert verdicts["big_moves"].examples[0].items() >= {"security_id": odd, "date": D, "effect": 0.25}.items()

    asked = []
    page.context.set_offline(True)
    page.on("request", lambda request: asked.append(request.url))
    page.goto((docs / "index.html").as_uri())
    page.get_by_role("link", name="inputs-user-data").first.click()
    assert "2-for-1 split missing" in page.get_by_role("row").filter(has_text=odd).inner_text()
    page.get_by_role("link", name="All suites").click()
    page.get_by_role("link", name="prices").first.click()
    assert page.get_by_role("row").last.inner_text().split() == [odd, D, "50", "100"]
    assert all(url.startswith("file:") for url in asked)
    assert json.loads((docs / "prices.json").read_text())["success"] is False
