"""Licensed holdings in place of a built-in index's reviews, and the indexes that are built on them."""

import pandas as pd
import pytest
from pytest import approx

import indexsmith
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
    assert points.basis == "as_published"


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
