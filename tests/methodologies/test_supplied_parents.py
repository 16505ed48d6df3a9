"""Licensed holdings in place of a built-in index's reviews, and the indexes that are built on them."""

import pandas as pd
import pytest
from pytest import approx

import indexsmith
from indexsmith.calculation.tables.description import description
from indexsmith.calculation.tables.index_actions import index_actions
from indexsmith.calculation.tables.positions import pro_forma
from tests.calculation.support import table_of
from tests.support import actions, calculated, cli, holdings, levels_of, prices, query, trading_days, write_market

PARENTS = {"NQFFUSM": "M", "NQFFUSHY": "Y", "NQFFUSG": "G", "NQFFUSV": "V", "NQFFUSLV": "L", "NQFFUSQ": "Q"}


def dog_market(folder, *events, **moves):
    """Each parent holds one stock, at 100 until the dates on which `moves` gives it a new price."""
    days = trading_days("2022-12-30", "2025-01-31")
    closes = {
        stock: pd.Series(
            {days[0]: 100.0, **{pd.Timestamp(day): close for day, close in moves.get(stock, {}).items()}}
        ).reindex(days, method="ffill")
        for stock in PARENTS.values()
    }
    baskets = pd.concat(holdings(parent, "2022-12-30", **{stock: 7}) for parent, stock in PARENTS.items())
    return write_market(
        folder,
        prices=prices("2022-12-30", **closes),
        holdings=baskets,
        **({"corporate_actions": actions(*events)} if events else {}),
    )


def test_the_dog_follows_the_worst_gross_return_from_januarys_sixth_day(tmp_path):
    # In 2023 Y's price falls furthest, but its dividend makes V the worst. In 2024 G is.
    moves = {
        "Y": {"2023-06-01": 80},
        "V": {"2023-06-01": 90, "2024-06-03": 108},
        "G": {"2024-06-03": 50, "2025-01-10": 55},
    }
    dog = calculated(dog_market(tmp_path, ("Y", "2023-06-01", "dividend", {"amount": 15}), **moves), "NQDOG")
    first_days = dog.constituents.groupby("security_id")["date"].min().astype(str).to_dict()
    assert first_days == {"V": "2024-01-09", "G": "2025-01-10"}
    assert set(dog.constituents["index_shares"]) == {7}
    assert levels_of(dog)[-1] == approx(1000 * 1.2 * 1.1)
    assert dog.review_log["follows"].tolist() == ["NQFFUSV", "NQFFUSG"]
    assert (dog.basis, len(dog.reviews)) == ("as_published", 0)
    assert set(dog.levels["symbol"]) == {"NQDOG", "NQDOGT", "NQDOGN"}


def test_a_tie_goes_to_the_first_parent(tmp_path):
    assert set(calculated(dog_market(tmp_path), "NQDOG").review_log["follows"]) == {"NQFFUSM"}


def test_one_stand_in_parent_makes_the_dog_a_stand_in(tmp_path, small_data):
    supplied = pd.concat(holdings(parent, "2016-01-04", FND01=1) for parent in list(PARENTS)[1:])
    log = calculated([small_data, write_market(tmp_path, holdings=supplied)], "NQDOG").review_log
    assert set(log["basis_note"]) == {"These parents are stand-ins: NQFFUSM."}


def test_holdings_replace_a_built_in_indexs_reviews_but_keep_its_symbols_base_date_and_weekdays(tmp_path):
    closes = prices("2018-06-28", A=[80, 90, 100, 110, 120])
    result = calculated(write_market(tmp_path, prices=closes, holdings=holdings("DWAMY", "2018-06-28", A=1)), "DWAMY")
    assert levels_of(result) == approx([800, 900, 1000, 1100, 1100, 1200])  # 4 July repeats the day before.
    assert result.levels.query("symbol == 'DWAMYT'")["backtest"].tolist() == [True, True, False, False, False, False]
    assert (result.basis, len(result.reviews)) == ("as_published", 0)


def test_dividend_points_on_a_supplied_parent(tmp_path):
    paid = actions(
        ("A", "2024-12-18", "dividend", {"amount": 2}),
        ("B", "2024-12-19", "special_dividend", {"amount": 50}),
        ("A", "2024-12-20", "dividend", {"amount": 3}),
        ("A", "2024-12-23", "dividend", {"amount": 6}),
    )
    closes = prices("2024-12-17", A=[100] * 6, B=[100, 100, 50, 50, 50, 50])
    write_market(tmp_path, prices=closes, holdings=holdings("NQVDIV", "2024-12-17", A=10, B=10), corporate_actions=paid)
    # The special dividend adds no points, and takes the divisor from 2 to 1.5. The 20th is the third Friday.
    assert calculated(tmp_path, "NQVDIV").divisors["divisor"].tolist() == approx([2, 1.5, 1.5, 1.5, 1.5])
    points = calculated(tmp_path, "NQVDIVDVP")
    assert levels_of(points, "dividend_points") == approx([0, 10, 10, 30, 40, 40])
    assert points.basis == "stand_in"  # No divisor was given.


def test_the_dividend_point_index_cannot_be_supplied_itself(tmp_path):
    with pytest.raises(indexsmith.InputError, match="holdings of its parent, NQVDIV"):
        indexsmith.load(write_market(tmp_path, prices=prices(A=[1, 1]), holdings=holdings("NQVDIVDVP", A=1)))


@pytest.mark.parametrize(
    ("index_id", "table"), [("NQFFLUSM", "memberships"), ("NQ7HANDL", "funds"), ("NQDOG", "fundamentals")]
)
def test_an_index_without_its_inputs_names_the_table(tmp_path, index_id, table):
    with pytest.raises(indexsmith.InputError, match=f"{index_id} needs .*{table}"):
        calculated(write_market(tmp_path, prices=prices(A=[1, 1])), index_id)


def dog_on_two_stocks(folder, *events, **moves):
    """Every parent also holds X, which falls to 60 in June 2024. V is 2023's worst."""
    dog_market(folder, *events, **{"V": {"2023-06-01": 90}, **moves})
    given = pd.read_parquet(folder / "prices.parquet")
    x = given.query("security_id == 'M'")
    more = [x.assign(security_id="X", close=x["close"].where(x["date"] < "2024-06-03", 60)), x.assign(security_id="N")]
    baskets = pd.concat(holdings(parent, "2022-12-30", **{stock: 10, "X": 10}) for parent, stock in PARENTS.items())
    return write_market(folder, prices=pd.concat([given, *more]), holdings=baskets)


def test_what_is_removed_from_the_dog_alone_spins_nothing_off_into_it(tmp_path):
    removal = ("X", "2024-01-04", "removal", {"index_id": "NQDOG"})
    data = dog_on_two_stocks(
        tmp_path / "data", removal, ("X", "2024-06-03", "spin_off", {"ratio": 0.4, "other_id": "N"})
    )
    cli("run", "--data", data, "--home", tmp_path, "--as-of", "2024-06-28")
    assert set(query(tmp_path, "FROM constituents WHERE index_id = 'NQFFUSV'")["security_id"]) == {"V", "X", "N"}
    assert set(query(tmp_path, "FROM levels WHERE index_id = 'NQDOG'")["level"].round(9)) == {1000}
    waiting = query(tmp_path, "FROM pro_forma WHERE index_id = 'NQDOG'").groupby("date")["security_id"].agg(set)
    assert (waiting["2024-01-03"], waiting["2024-01-04"]) == ({"V", "X"}, {"V"})


def test_a_removal_from_a_parent_reaches_the_dog_only_while_it_follows_that_parent(tmp_path):
    removals = [
        ("X", day, "removal", {"index_id": parent})
        for day, parent in (("2025-01-22", "NQFFUSV"), ("2025-01-24", "NQFFUSG"))
    ]
    cli("run", "--data", dog_on_two_stocks(tmp_path / "data", *removals, G={"2024-06-03": 50}), "--home", tmp_path)
    last_held = query(
        tmp_path, "SELECT max(date) AS date FROM constituents WHERE index_id = 'NQDOG' AND security_id = 'X'"
    )
    assert last_held["date"].astype(str).tolist() == ["2025-01-23"]
    assert query(tmp_path, "FROM index_actions WHERE index_id = 'NQDOG'")["date"].astype(str).tolist() == ["2025-01-24"]


def dog_whose_parent_changes(folder, column, *events, date="2024-04-04"):
    """NQFFUSV, the worst of 2023, swaps V for three parts of G and one of Q. The Dog follows it from 2024-01-09."""
    dog_market(folder, *events, V={"2023-06-01": 90}, G={"2024-04-04": 50} if events else {})
    first = pd.read_parquet(folder / "holdings.parquet")
    return write_market(folder, holdings=pd.concat([first, holdings("NQFFUSV", date, column, G=3, Q=1)]))


def weights_by_day(table, effective):
    waiting = table[table["effective_date"] == effective].astype({"date": str})
    return {day: dict(zip(rows["security_id"], rows["weight"], strict=True)) for day, rows in waiting.groupby("date")}


@pytest.mark.parametrize("column", ["index_shares", "weight"])
def test_a_change_of_the_supplied_parent_is_a_review_of_the_dog_before_it_takes_effect(tmp_path, column):
    data = dog_whose_parent_changes(tmp_path, column)
    assert calculated(data, "NQDOG", "2024-03-27").review_log["kind"].tolist() == ["selection"]
    for as_of, status in (("2024-03-28", "pro_forma"), ("2024-04-04", "applied")):
        review = calculated(data, "NQDOG", as_of).review_log.astype(str).iloc[-1]
        assert review[["kind", "status", "follows"]].tolist() == ["parent", status, "NQFFUSV"]
        assert review[["announcement_date", "effective_date"]].tolist() == ["2024-03-28", "2024-04-04"]
    days = ["2024-03-28", "2024-04-01", "2024-04-02", "2024-04-03"]
    for as_of, known in (("2024-04-01", days[:2]), (None, days)):
        shown = weights_by_day(table_of(pro_forma, data, "NQDOG", as_of=as_of), "2024-04-04")
        assert shown == {day: approx({"G": 0.75, "Q": 0.25}) for day in known}


def test_supplied_shares_are_shown_as_before_a_split_that_is_still_to_come(tmp_path):
    data = dog_whose_parent_changes(tmp_path, "index_shares", ("G", "2024-04-04", "split", {"ratio": 2}))
    shown = weights_by_day(table_of(pro_forma, data, "NQDOG", as_of="2024-03-28"), "2024-04-04")
    assert shown == {"2024-03-28": approx({"G": 0.6, "Q": 0.4})}  # 1.5 shares and 1, both at 100.
    assert table_of(index_actions, data, "NQDOG", as_of="2024-03-28")["security_id"].tolist() == ["G"]


def test_the_january_pro_forma_shows_a_basket_that_the_parent_takes_on_just_before(tmp_path):
    data = dog_whose_parent_changes(tmp_path, "weight", date="2024-01-09")
    shown = weights_by_day(table_of(pro_forma, data, "NQDOG"), "2024-01-09")
    assert (shown["2024-01-02"], shown["2024-01-03"]) == ({"V": 1}, approx({"G": 0.75, "Q": 0.25}))


def test_the_actions_of_the_incoming_parents_names_concern_the_dog(tmp_path):
    paid = [(each, "2024-01-16", "dividend", {"amount": 1}) for each in "VG"]
    data = dog_market(tmp_path, *paid, V={"2023-06-01": 90})
    assert table_of(index_actions, data, "NQDOG", as_of="2024-01-03")["security_id"].tolist() == ["V"]


def test_the_leveraged_variants_of_supplied_holdings_are_stand_ins(tmp_path):
    write_market(tmp_path, prices=prices(A=[100, 110]), holdings=holdings("NQ7HANDL", A=1))
    assert calculated(tmp_path, "NQ7HANDL").basis == "as_published"  # No rates, so no leverage.
    handl = calculated(write_market(tmp_path, financing_rates="date,rate\n2025-01-02,4"), "NQ7HANDL")
    stand_ins = handl.levels.query("basis == 'stand_in'")["variant"]
    assert (handl.basis, set(stand_ins), len(stand_ins)) == ("stand_in", {"leveraged_price", "leveraged_gross"}, 4)


@pytest.mark.parametrize(("first", "partial"), [("2024-12-17", True), ("2024-12-20", False)])
def test_a_first_total_that_covers_part_of_a_year_says_so(tmp_path, first, partial):
    write_market(tmp_path, prices=prices(first, A=[100] * 6), holdings=holdings("NQVDIV", first, A=1))
    notes = calculated(tmp_path, "NQVDIVDVP").warnings.query("kind == 'partial_year' and severity == 'info'")
    assert len(notes) == partial
    assert str(table_of(description, tmp_path, "NQVDIVDVP")["partial_until"][0]) == (
        "2024-12-20" if partial else "None"
    )


@pytest.mark.parametrize(
    ("as_of", "last"),
    [(None, "2025-04-17"), ("2025-04-17", "2025-04-17"), ("2025-04-18", "2025-04-18"), ("2025-04-25", "2025-04-18")],
)
def test_momentum_plus_has_a_level_on_a_holiday_that_is_the_as_of_date(tmp_path, as_of, last):
    baskets = pd.concat(holdings(each, "2025-04-16", A=1) for each in ("DWAMV", "T"))
    write_market(tmp_path, prices=prices("2025-04-16", A=[100, 110]), holdings=baskets)
    final = calculated(tmp_path, "DWAMV", as_of).levels.iloc[-1]  # The 18th is Good Friday.
    assert (str(final["date"].date()), final["level"]) == (last, approx(1100))
    assert calculated(tmp_path, "T", as_of).levels["date"].max() == pd.Timestamp("2025-04-17")


@pytest.mark.parametrize(("given", "meant"), [("NQDOGT", "NQDOG"), ("dwamy", "DWAMY"), ("NQVDIV.gross", "NQVDIV")])
def test_holdings_under_a_built_in_symbol_are_refused_with_the_id_to_write(tmp_path, given, meant):
    with pytest.raises(indexsmith.InputError, match=f"row 1, column index_id.*is a symbol of {meant}\\."):
        indexsmith.load(write_market(tmp_path, prices=prices(A=[1, 1]), holdings=holdings(given, A=1)))
