"""`indexsmith run`, as a desk uses it from one day to the next."""

import hashlib
import json
import shutil

import openpyxl
import pandas as pd
from pytest import approx

import indexsmith
from tests.support import (
    BUILT_IN,
    actions,
    assert_same_tables,
    cli,
    contract_tables,
    holdings,
    prices,
    query,
    two_stocks,
    write_market,
)


def files_in(folder):
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_the_built_in_market_gives_all_14_indexes_and_says_it_is_synthetic(synthetic_home, tmp_path):
    assert "Synthetic" in cli("export", "--home", synthetic_home, "--out", tmp_path, "--format", "parquet").stdout
    assert set(pd.read_parquet(tmp_path / "levels.parquet")["index_id"]) == {*BUILT_IN, "SYNTH10"}
    tables = [*map(pd.read_parquet, tmp_path.iterdir()), *map(pd.read_csv, synthetic_home.glob("published/*/*/*.csv"))]
    assert {source for table in tables for source in table["source"]} == {"synthetic"}
    assert all(
        len(table)
        for name, table in indexsmith.load().tables.items()
        if name not in ("price_series", "acknowledgements")
    )


def test_real_data_clears_synthetic_results_and_the_reverse_is_refused(synthetic_home, tmp_path):
    home = shutil.copytree(synthetic_home, tmp_path / "home")
    done = cli("run", "--data", two_stocks(tmp_path / "data", [100, 110]), "--home", home)
    assert "NQ7HANDL: needs the tables funds" in done.stdout
    before = contract_tables(home)
    assert set(before["levels"]["index_id"]) == set(before["constituents"]["index_id"]) == {"T"}
    assert before["restatements"].empty
    assert [path.name for path in (home / "published").iterdir()] == ["2025-03-04"]
    assert "Give --data" in cli("run", "--home", home, "--rebuild", status=1).stderr
    assert_same_tables(contract_tables(home), before)


def test_stepping_across_a_review_ends_where_one_run_does(small_data, small_home, tmp_path):
    home = tmp_path / "home"
    for day in ("2024-03-20", "2024-03-21", "2024-03-28", "2024-04-03", "2024-04-04"):
        cli("run", "--data", small_data, "--home", home, "--as-of", day)
    cli("run", "--data", small_data, "--home", home)
    assert_same_tables(contract_tables(home), contract_tables(small_home))
    for table in ("eligibility", "weights", "review_log", "pro_forma", "relative_strength"):
        pd.testing.assert_frame_equal(*(query(each, f"FROM {table} ORDER BY ALL") for each in (home, small_home)))

    def written(day):
        return {path.stem for path in (home / "published" / day / "NQFFLUSM").iterdir()} - {"corporate_actions"}

    daily = {"levels", "end_of_day_weights", "start_of_day_weights"}
    assert written("2024-03-20") == written("2024-04-04") == daily
    assert written("2024-03-27") == daily | {"pro_forma_weights"}
    assert written("2024-03-28") == written("2024-04-03") == daily | {"pro_forma_weights", "review_announcement"}
    assert not (home / "published" / "2024-03-19").exists()

    cli("export", "--home", home, "--out", tmp_path / "again", "--date", "2024-04-03")
    eve = {name: pd.read_csv(tmp_path / "again/2024-04-03/NQFFLUSM" / f"{name}.csv") for name in written("2024-04-03")}
    for name, table in eve.items():
        pd.testing.assert_frame_equal(table, pd.read_csv(home / "published/2024-04-03/NQFFLUSM" / f"{name}.csv"))
    old, new = (set(eve[name]["security_id"]) for name in ("end_of_day_weights", "start_of_day_weights"))
    changes = eve["review_announcement"].groupby("change")["security_id"].agg(set)
    assert (changes["addition"], changes["deletion"]) == (new - old, old - new)
    assert eve["review_announcement"]["new_weight"].sum() == approx(1)


def test_rerunning_unchanged_input_changes_nothing(small_data, small_home, tmp_path):
    home = shutil.copytree(small_home, tmp_path / "home")
    before = files_in(home / "published")
    cli("run", "--data", small_data, "--home", home, "--strict")
    assert_same_tables(contract_tables(home), contract_tables(small_home))
    assert files_in(home / "published") == before


def test_an_index_left_out_keeps_what_it_had_and_is_shown_as_out_of_date(tmp_path):
    data = two_stocks(tmp_path / "data", [100, 110, 120], holdings=pd.concat([holdings("T", A=1), holdings("U", A=1)]))
    home = tmp_path / "home"
    cli("run", "--data", data, "--home", home, "--as-of", "2025-03-04")
    assert "out of date" in cli("run", "--data", data, "--home", home, "--index", "T").stdout
    assert query(home, "SELECT max(level) AS last FROM levels GROUP BY index_id ORDER BY index_id")[
        "last"
    ].tolist() == approx([1200, 1100])
    assert "U is out of date" in cli("export", "--home", home, "--out", tmp_path / "out").stdout
    assert (
        "needs the tables funds" in cli("run", "--data", data, "--home", home, "--index", "NQ7HANDL", status=1).stderr
    )


def test_a_correction_is_restated_with_a_notice_and_the_run_is_on_record(tmp_path):
    data, home = two_stocks(tmp_path / "data", [100, 110, 120, 130]), tmp_path / "home"
    cli("run", "--data", data, "--home", home)
    fix = write_market(tmp_path / "fix", prices="date,security_id,close\n2025-03-05,A,122")
    assert "T: 1 day, 2025-03-05" in cli("run", "--data", data, "--data", fix, "--home", home).stdout

    restated = query(home, "FROM restatements")
    assert sorted(restated["variant"]) == ["gross", "net", "price"]
    assert restated[["old_level", "new_level"]].to_numpy().ravel().tolist() == approx([1100, 1110] * 3)
    [notice] = home.glob("published/correction-*/T")
    assert {path.name for path in notice.iterdir()} == {
        "changed_input.csv",
        "closes.csv",
        "start_of_day_weights.csv",
        "end_of_day_weights.csv",
        "summary.txt",
    }
    assert pd.read_csv(notice / "start_of_day_weights.csv")["opening_price"].tolist() == [110, 100]
    assert f"new: {fix / 'prices.csv'}" in (notice / "summary.txt").read_text()

    [record] = query(
        home, "FROM runs JOIN run_inputs USING (run_id) WHERE file = ?", str(fix / "prices.csv")
    ).itertuples()
    assert record.sha256 == hashlib.sha256((fix / "prices.csv").read_bytes()).hexdigest()
    assert record.product_version in cli("--version").stdout
    assert json.loads(record.request)["data"] == [str(data), str(fix)]


def test_a_run_that_would_remove_published_days_needs_rebuild(tmp_path):
    data, home = two_stocks(tmp_path / "data", [100, 110, 120]), tmp_path / "home"
    cli("run", "--data", data, "--home", home)
    before = contract_tables(home)
    assert "--rebuild" in cli("run", "--data", data, "--home", home, "--as-of", "2025-03-04", status=1).stderr
    write_market(data, prices=prices("2025-03-04", A=[110, 120], B=[100, 100]))
    assert "T (gross, net, price): 1 from 2025-03-03" in cli("run", "--data", data, "--home", home, status=1).stderr
    (data / "securities.csv").write_text("security_id,currency\nA,EUR\n")
    assert "no EUR rate" in cli("run", "--data", data, "--home", home, "--rebuild", status=1).stderr
    assert_same_tables(contract_tables(home), before)
    (data / "securities.csv").unlink()
    cli("run", "--data", data, "--home", home, "--rebuild")
    assert len(query(home, "FROM levels")) == 6


def test_the_files_of_days_that_a_rebuild_removes_are_set_aside(tmp_path):
    run = ("run", "--data", two_stocks(tmp_path / "data", [100, 110, 120]), "--home", tmp_path)
    cli(*run)
    cli(*run, "--as-of", "2025-03-04", "--rebuild")
    assert [path.name for path in tmp_path.glob("published/2025-*")] == ["2025-03-04"]
    [aside] = tmp_path.glob("published/withdrawn-*/2025-03-05/T/levels.csv")
    assert pd.read_csv(aside)["level"].tolist() == approx([1100] * 3)


def test_an_index_that_is_no_longer_defined_can_be_retired_and_can_come_back(tmp_path):
    basket = '[indexes.OLD]\nmethodology = "basket"'
    data, home = two_stocks(tmp_path / "data", [100, 110, 120], settings=basket), tmp_path / "home"
    cli("run", "--data", data, "--home", home)
    before = contract_tables(home)
    assert "the last run published OLD" in cli("retire", "OLD", "--home", home, status=1).stderr
    (data / "indexsmith.toml").unlink()
    cli("run", "--data", data, "--home", home)
    cli("retire", "OLD", "--home", home)
    assert {each for table in contract_tables(home).values() for each in table["index_id"]} == {"T"}
    assert "OLD" not in cli("report", "--home", home, "--out", tmp_path / "report").stdout
    cli("run", "--data", write_market(data, basket), "--home", home)
    assert_same_tables(contract_tables(home), before)


def test_points_that_stand_keep_the_basis_that_they_were_published_with(small_data, small_home, tmp_path):
    home = shutil.copytree(small_home, tmp_path / "home")
    first = query(home, "FROM constituents WHERE index_id = 'NQVDIV' ORDER BY date, security_id LIMIT 1").iloc[0]
    licensed = write_market(tmp_path / "licensed", holdings=holdings("NQVDIV", str(first["date"].date()), FND01=1))
    old_points = "SELECT level, basis FROM levels WHERE index_id = 'NQVDIVDVP' AND date = '2023-12-01'"
    cli("run", "--data", small_data, "--data", licensed, "--home", home, "--as-of", "2024-06-28")
    pd.testing.assert_frame_equal(query(home, old_points), query(small_home, old_points))
    bases = query(home, "FROM indexes WHERE index_id LIKE 'NQVDIV%' ORDER BY index_id")["basis"]
    assert bases.tolist() == ["as_published", "stand_in"]  # The total runs on from points that stand.


def test_strict_publishes_nothing_until_the_finding_is_acknowledged(tmp_path):
    data, home = two_stocks(tmp_path / "data", [100, 50]), tmp_path / "home"
    assert "2-for-1" in cli("run", "--data", data, "--home", home, "--strict", status=1, dagster=True).stderr
    assert "nothing has been published" in cli("export", "--home", home, "--out", tmp_path / "out", status=1).stderr
    (data / "acknowledgements.csv").write_text(cli("check", "--data", data, "--format", "csv").stdout)
    cli("run", "--data", data, "--home", home, "--strict")
    assert query(home, "FROM findings")[["kind", "acknowledged"]].to_numpy().tolist() == [["big_move", True]]


def test_old_dividend_points_stand_and_recent_ones_are_restated(tmp_path):
    def run(march, october, *more):
        paid = actions(
            *(
                ("A", day, "dividend", {"amount": amount})
                for day, amount in (("2024-03-01", march), ("2024-10-01", october))
            )
        )
        closes = prices("2024-01-02", A=[100] * 252)
        data = write_market(
            tmp_path / "data", prices=closes, holdings=holdings("NQVDIV", "2024-01-02", A=1), corporate_actions=paid
        )
        cli("run", "--data", data, "--home", tmp_path / "home", "--as-of", "2024-12-02", *more)
        points = "FROM levels WHERE index_id = 'NQVDIVDVP' AND date IN ('2024-03-01', '2024-12-02') ORDER BY date"
        return query(tmp_path / "home", points)["level"].tolist()

    def logged(table):
        rows = query(tmp_path / "home", f"SELECT index_id, min(date)::VARCHAR, count(*) FROM {table} GROUP BY 1")
        return {index_id: (first, count) for index_id, first, count in rows.to_numpy()}

    assert run(1, 1) == approx([10, 20])
    assert run(2, 1) == run(2, 1) == approx([10, 20])
    assert logged("restatements").keys() == {"NQVDIV"}
    assert logged("out_of_time_corrections") == {"NQVDIVDVP": ("2024-03-01", 1)}
    [move] = indexsmith.explain("NQVDIVDVP", "2024-03-01", home=tmp_path / "home")["variants"]
    assert {part["kind"]: part["points"] for part in move["contributions"]} == approx(
        {"dividend": 20, "out_of_time": -10}
    )

    assert run(2, 3) == approx([10, 40])
    assert logged("restatements")["NQVDIVDVP"][0] == "2024-10-01"
    assert logged("out_of_time_corrections") == {"NQVDIVDVP": ("2024-03-01", 1)}
    assert run(2, 3, "--rebuild") == approx([20, 50])


def test_a_users_text_stays_text_and_nothing_is_written_outside_the_output_folder(tmp_path):
    names = [
        "NA",
        "NULL",
        "TRUE",
        "000123",
        "1E5",
        "12-03-04",
        '=HYPERLINK("x")',
        "<script>",
        "a'); DROP TABLE levels;--",
    ]
    data = write_market(
        tmp_path / "data",
        prices=prices(**dict.fromkeys(names, (1, 1.1))),
        holdings=holdings("../x", **dict.fromkeys(names, 1)),
    )
    home, out = tmp_path / "home", tmp_path / "out"
    cli("run", "--data", data, "--home", home)
    for extension in ("csv", "parquet", "xlsx"):
        cli("export", "--home", home, "--out", out, "--format", extension)
    cli("export", "--home", home, "--out", out, "--date", "2025-03-04")

    assert sorted(pd.read_parquet(out / "constituents.parquet")["security_id"]) == sorted(names)
    cells = [row[2] for row in openpyxl.load_workbook(out / "constituents.xlsx").active.iter_rows(min_row=2)]
    assert sorted((cell.value, cell.data_type) for cell in cells) == [(name, "s") for name in sorted(names)]
    as_csv = pd.read_csv(out / "constituents.csv", dtype=str, keep_default_na=False)["security_id"]
    assert set(as_csv) == {f"'{name}" if name[0] == "=" else name for name in names}
    assert (
        len(list(out.glob("2025-03-04/*/levels.csv"))) == len(list(home.glob("published/2025-03-04/*/levels.csv"))) == 1
    )
    assert {path.name for path in tmp_path.iterdir()} == {"data", "home", "out"}
    assert indexsmith.explain("../x", "2025-03-04", names[-1], home=home)["in_index"]


def test_coming_actions_are_given_notice_of(tmp_path):
    events = (
        ("A", "2025-03-05", "split", {"ratio": 2}),
        ("B", "2025-03-20", "removal"),
        ("A", "2025-09-01", "dividend", {"amount": 1}),
    )
    cli("run", "--data", two_stocks(tmp_path / "data", [100, 100], None, *events), "--home", tmp_path / "home")
    folder = tmp_path / "home/published/2025-03-04/T"
    assert pd.read_csv(folder / "corporate_actions.csv")["type"].tolist() == ["split", "removal"]
    opening = pd.read_csv(folder / "start_of_day_weights.csv")
    assert opening[["date", "index_shares", "opening_price", "weight"]].to_numpy().tolist() == [
        ["2025-03-05", 20, 50, 0.5],
        ["2025-03-05", 10, 100, 0.5],
    ]
