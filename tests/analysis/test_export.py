import pandas as pd
import pytest

from indexsmith.analysis.exporting import export_tables
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from tests.support import cli, query


def test_it_names_the_files_that_it_replaces(small_home, tmp_path):
    export = "export", "--home", small_home, "--out", tmp_path, "--index", "NQVDIVDVP"
    assert "Replaced" not in cli(*export, "--table", "runs").stdout
    assert "Replaced 1 file already there: runs.csv" in cli(*export, "--table", "levels", "--table", "runs").stdout
    assert "Replaced" not in cli(*export, "--date", "2024-06-03").stdout
    assert "Replaced 1 file already there: NQVDIVDVP/levels.csv" in cli(*export, "--date", "2024-06-03").stdout


def test_every_published_table_can_be_written(small_home, tmp_path):
    names = query(small_home, "FROM information_schema.tables WHERE table_schema = 'main'")["table_name"].tolist()
    with reading(Home(small_home)) as db:
        written = export_tables(db, tmp_path, "csv", ["NQ7HANDL"], names)
        assert {"runs", "start_of_day", "relative_strength"} < {path.stem for path in written}
        for path in written:
            ours, whole = pd.read_csv(path), db.table(path.stem)
            if "index_id" in whole.columns:
                whole = whole.filter("index_id IS NULL OR index_id = 'NQ7HANDL'")
            assert (len(ours), set(ours)) == (len(whole), {*whole.columns, "source"}), path


def test_a_time_of_day_reaches_a_workbook_as_text(small_home, tmp_path):
    with reading(Home(small_home)) as db:
        [path] = export_tables(db, tmp_path, "xlsx", ["NQ7HANDL"], ["opening_levels"])
    assert set(pd.read_excel(path, engine="calamine")["disseminated_from"]) == {"09:00:01"}


@pytest.mark.parametrize(("name", "advice"), [("run", "Did you mean runs?"), ("work.ledger", "no table")])
def test_a_table_that_is_not_published_is_refused(small_home, tmp_path, name, advice):
    assert advice in cli("export", "--home", small_home, "--out", tmp_path, "--table", name, status=1).stderr
