"""Which files are read, and how several folders join."""

import datetime as dt

import pytest

import indexsmith
from indexsmith.files.columns import POSITIVE, Column, Table
from indexsmith.inputs.folders import input_files, read_inputs
from indexsmith.inputs.single_table import read_table
from tests.inputs.support import FIRST, D, actions, base_case, closes, findings, prices, refusal, table, write


def test_the_later_folder_wins_and_deletes(tmp_path):
    later = write(tmp_path / "2", prices=f"date,security_id,close,deleted\n{D},A,101,\n{D},B,,true\n")
    assert closes(base_case(tmp_path / "1"), later) == {(FIRST, "A"): 100, (FIRST, "B"): 100, (D, "A"): 101}


def test_a_row_that_deletes_needs_only_its_key(tmp_path):
    first = base_case(tmp_path / "1", corporate_actions=actions(f"A,{D},split,,2", f"B,{D},split,,2"))
    later = write(
        tmp_path / "2",
        corporate_actions=f"security_id,ex_date,type,deleted\nA,{D},split,yes\n",
        prices=f"date,security_id,deleted\n{D},A,yes\n",
    )
    assert read_inputs([first, later]).tables["corporate_actions"]["security_id"].tolist() == ["B"]
    assert (D, "A") not in closes(first, later)


def test_a_later_basket_replaces_the_whole_basket(tmp_path):
    later = write(tmp_path / "2", holdings=f"index_id,effective_date,security_id,weight\nT,{FIRST},B,1\n")
    assert read_inputs([base_case(tmp_path / "1"), later]).tables["holdings"]["security_id"].tolist() == ["B"]


def test_a_later_folder_corrects_a_refused_cell(tmp_path):
    later = write(tmp_path / "2", prices=f"date,security_id,close\n{D},A,101\n")
    assert closes(base_case(tmp_path / "1", prices=prices(a=-5)), later)[D, "A"] == 101


def test_an_empty_cell_of_a_wide_correction_changes_nothing(tmp_path):
    first = base_case(tmp_path / "1", prices=prices(more="2025-03-05,A,100\n"))
    later = write(tmp_path / "2", prices=f"date,A\n{FIRST},99\n{D},\n2025-03-05,101\n")
    assert [close for (_, security), close in closes(first, later).items() if security == "A"] == [99, 100, 101]


def test_a_folder_of_files_is_one_table(tmp_path):
    files = {"prices/a.csv": f"date,ticker,close\n{D},A,1.5\n", "prices/b/b.tsv": f"close\tdate\tid\n2,5\t{D}\tB\n"}
    write(tmp_path, **files, settings="")
    assert closes(tmp_path) == {(D, "A"): 1.5, (D, "B"): 2.5}
    assert {path.name for path in input_files([tmp_path])} == {"a.csv", "b.tsv", "indexsmith.toml"}


def test_two_files_for_one_table_are_refused(tmp_path):
    assert "Keep one" in str(refusal(base_case(tmp_path, **{"prices.tsv": prices()})))


@pytest.mark.parametrize("name", ["corporate_action.csv", "dividends.csv", "securities.xls", "indexsmith.toml.txt"])
def test_a_file_that_looks_meant_for_a_table_is_reported(tmp_path, name):
    assert [finding.kind for finding in findings(base_case(tmp_path, **{name: "x"}))] == ["unread_file"]


def test_every_problem_of_every_file_is_listed(tmp_path):
    base_case(tmp_path, prices=prices(a="x", b=0), withholding_rates="country,rate\nAtlantis,2\n")
    assert sorted(problem.value for problem in refusal(tmp_path).problems) == ["0", "2", "Atlantis", "x"]


def test_many_like_problems_are_counted(tmp_path):
    problems = refusal(write(tmp_path, prices=prices(more="".join(f"{D},S{n},x\n" for n in range(500))))).problems
    assert len(problems) == 21 and "480 more" in problems[-1].message


def test_prices_after_the_as_of_date_are_ignored(tmp_path):
    assert read_inputs([base_case(tmp_path)], dt.date(2025, 3, 3)).prices.days.astype(str).tolist() == [FIRST, D]


def test_the_checks_own_output_serves_as_acknowledgements(tmp_path):
    text = (
        "severity,kind,security_id,date,message,index_id,effect,acknowledged\n"
        f'warning,stale_price,NA,{D},"No price, for days",T,0.01,false\n'
        f"warning,stale_price,NA,{D},Another,T,,false\nwarning,missing_day,,{D},None,,,false\n"
    )
    assert len(table(base_case(tmp_path, acknowledgements=text), "acknowledgements")) == 2
    assert not findings(tmp_path)


def test_one_file_against_a_table_of_the_callers(tmp_path):
    spec = Table("official", "A level", (Column("date", "date"), Column("level", "number", bounds=POSITIVE)), ("date",))
    path = write(tmp_path, official="Date;Level\n28.02.2025;1.000,5\n") / "official.csv"
    assert read_table(path, spec)["level"].tolist() == [1000.5]
    with pytest.raises(indexsmith.InputError, match="above 0"):
        read_table(write(tmp_path, official=f"date,level\n{D},0\n") / "official.csv", spec)
