"""`indexsmith fetch --for`, against a server on this machine that has a made-up market in the services' formats."""

import datetime as dt
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.sources.services import gathering
from indexsmith.sources.shipped import packaged_toml
from tests.sources.prices.support import invoke
from tests.sources.public import layouts
from tests.sources.services.server import CHART, Cut, chart
from tests.support import BUILT_IN, cli, query, small_market

TODAY, END = dt.date(2024, 6, 29), "2024-06-28"
FACTS, SUMMARY = "/sec_data/api/xbrl/companyfacts/", "/nasdaq/api/quote/"
LISTED, SCREENER = "/nasdaq_trader/dynamic/SymDir/nasdaqlisted.txt", "/nasdaq/api/screener/stocks"
TICKERS, RATES = "/sec/files/company_tickers.json", "/fred/graph/fredgraph.csv"
CONTACT = ("--contact", "desk@example.com")


def replies_of(tables):
    """Those that are still listed, in dollars. The funds take the tickers of the shipped list."""
    prices, actions = tables["prices"], tables["corporate_actions"]
    last = prices[prices["date"] == END].set_index("security_id")["close"]
    securities = tables["securities"].set_index("security_id").loc[last.index].query("currency != 'CAD'")
    funds = tables["funds"].groupby("security_id").last()
    offered = {category: iter(each) for category, each in packaged_toml("handl_funds").items()}
    tickers = {
        each: next(offered[funds["category"][each]]) if each in funds.index else each for each in securities.index
    }
    stocks = securities.query("security_type != 'etf'")
    ciks = {each: number for number, each in enumerate(stocks.index, start=1)}
    shares = tables["fundamentals"].groupby("security_id")["shares_outstanding"].last()
    industries = {"reit": "Real Estate Investment Trusts", "common": "Other"}
    financing = tables["financing_rates"].set_axis(["observation_date", "DFF"], axis=1)
    replies = {
        LISTED: layouts.nasdaq_listed([(each, f"{each} - Common Stock", "N") for each in ciks], "0628202421:31"),
        "/nasdaq_trader/dynamic/SymDir/otherlisted.txt": layouts.other_listed(
            [(tickers[each], "Made-Up Fund", "Y") for each in funds.index], "0628202421:31", "P"
        ),
        SCREENER: layouts.screener(
            (each, last[each], last[each] * shares[each], row["sector"], industries[row["security_type"]])
            for each, row in stocks.iterrows()
        ),
        TICKERS: layouts.sec_tickers(ciks),
        RATES: lambda asked: financing[financing["observation_date"] >= asked["cosd"]].to_csv(index=False),
    }
    for security, rows in prices[prices["security_id"].isin(tickers)].groupby("security_id"):
        replies[CHART + tickers[security]] = _chart_of(
            rows.set_index("date"), actions[actions["security_id"] == security]
        )
    for security, rows in tables["fundamentals"][lambda t: t["security_id"].isin(ciks)].groupby("security_id"):
        replies[f"{FACTS}CIK{ciks[security]:010}.json"] = _facts_of(ciks[security], rows)
    for fund, row in funds.iterrows():
        size = {"label": "Assets Under Management (,000)", "value": f"{row['aum'] / 1000:,.0f}"}
        fee = {"label": "Expense Ratio", "value": f"{row['expense_ratio']:.2%}"}
        replies[f"{SUMMARY}{tickers[fund]}/summary"] = {"data": {"summaryData": {"AUM": size, "ExpenseRatio": fee}}}
    return {path: [reply] for path, reply in replies.items()}


def _chart_of(prices, actions):
    actions = actions.set_index("ex_date").reindex(columns=["type", "amount", "ratio"])
    splits, dividends = actions.query("type == 'split'")["ratio"], actions.query("type == 'dividend'")["amount"]
    factors = pd.Series(1.0, prices.index)
    for day, ratio in splits.items():
        factors[factors.index < day] *= ratio
    adjusted = dividends / factors.shift()[dividends.index]

    def reply(asked):
        since = pd.Timestamp(int(asked["period1"]), unit="s")
        closes, volumes = (prices["close"] / factors)[since:], (prices["volume"] * factors)[since:]
        events = (each[each.index >= since].to_dict() for each in (adjusted, splits))
        return chart(closes.index, closes, volumes, *events, firstTradeDate=prices.index[0])

    return reply


def _facts_of(cik, rows):
    def facts(make, values):
        dates = zip(rows["period_end"].astype(str), rows["published_on"].astype(str), values, strict=True)
        return [make(*each) for each in dates]

    return layouts.company_facts(
        cik,
        Revenues=facts(layouts.year, rows["revenue"]),
        NetIncomeLoss=facts(layouts.year, rows["net_income"]),
        NetCashProvidedByUsedInOperatingActivities=facts(layouts.year, rows["free_cash_flow"] + 1000),
        PaymentsToAcquirePropertyPlantAndEquipment=facts(layouts.year, [1000] * len(rows)),
        StockholdersEquity=facts(layouts.instant, rows["book_equity"]),
        LongTermDebt=facts(layouts.instant, rows["total_debt"]),
        Assets=facts(layouts.instant, rows["total_assets"]),
        CommonStockSharesOutstanding=facts(layouts.instant, rows["shares_outstanding"]),
    )


@pytest.fixture(scope="module")
def tiny():
    funds = {"nasdaq_100": [2, 1.0, 0.01], "large_cap_500": [1, 1.0, 0.01]}
    return small_market(companies=3, first_date=dt.date(2024, 1, 2), funds=funds)


@pytest.fixture
def fetch(folder, server, monkeypatch, tiny):
    server.replies |= replies_of(tiny)
    monkeypatch.setattr(gathering, "today", lambda: TODAY)

    def run(*arguments, index="all", end=END, start="2024-01-01", status=0):
        dates = ("--end", end, *(("--start", start) if start else ()))
        result = invoke("fetch", "--for", index, "--out", folder.path, *dates, "--wait", 0, *arguments)
        assert result.exit_code == status, result.output
        return result.output

    return run


def settings(folder):
    return tomllib.loads((folder.path / "indexsmith.toml").read_text())


def test_from_an_empty_folder_to_all_14_indexes(folder, server, fetch, tmp_path):
    market = small_market(companies=130)
    server.replies |= replies_of(market)
    fetch(*CONTACT, start="2016-01-01")
    stored = pd.read_csv(folder.path / "prices.csv", parse_dates=["date"])
    both = stored.merge(market["prices"], on=["date", "security_id"])
    assert len(both) > 100_000 and np.allclose(both["close_x"], both["close_y"], rtol=1e-7)
    times = np.array([each.time for each in server.asked if each.path.startswith("/sec")])
    assert (times[-1] - times[0]) > (len(times) - 1) / 10

    cli("run", "--data", folder.path, "--home", tmp_path / "home")
    published = query(tmp_path / "home", "SELECT DISTINCT index_id, basis FROM levels WHERE date = ?", END)
    assert sorted(published.itertuples(index=False, name=None)) == [(each, "stand_in") for each in sorted(BUILT_IN)]
    notes = query(tmp_path / "home", "SELECT index_id, string_agg(basis_note) AS notes FROM review_log GROUP BY 1")
    assert set(notes["index_id"][notes["notes"].str.contains("flatters a back-test")]) == set(notes["index_id"])


def test_what_is_back_dated_is_said_in_the_settings_and_the_output(folder, server, fetch):
    server.point(folder.path, "\n[universes.NQUS500LC]  # Mine.\nlargest = 2\n")
    assert fetch(*CONTACT).count("a back-test") >= 2
    assert settings(folder)["universes"] == {"NQUS500LC": {"largest": 2}, "NQUSBLM": {"coverage": 0.9}}
    assert settings(folder)["stand_ins"] == {"fitted": True, "listings_as_of": TODAY, "fund_sizes_as_of": TODAY}
    assert b"# Mine." in folder.contents()["indexsmith.toml"]
    assert [date for date, fund in folder.rows("funds", "date", "security_id") if fund == "QQQ"] == [
        "2024-01-01",
        str(TODAY),
    ]


def test_a_folder_that_does_not_exist_yet(folder, fetch, monkeypatch):
    addresses = settings(folder)["fetch"]
    for service in packaged_toml("services")["services"]:
        monkeypatch.setitem(service, "addresses", {key: addresses[key] for key in service["addresses"]})
        monkeypatch.setitem(service, "requests_per_second", 1000)
    shutil.rmtree(folder.path)
    fetch(*CONTACT)
    assert list(settings(folder)) == ["universes", "stand_ins", "fetch"]
    assert indexsmith.load(folder.path).ids.tolist() == ["QQQ", "QQQM", "SPY", "SYN1", "SYN2", "SYN3"]


def test_fund_figures_are_in_dollars_and_fractions(folder, fetch, tiny):
    fetch(index="NQ7HANDL")
    fund = tiny["funds"].iloc[0]
    assert [float(each) for each in folder.rows("funds", "aum", "expense_ratio")[0]] == [
        fund["aum"],
        fund["expense_ratio"],
    ]


def test_only_the_sec_is_told_the_contact_and_it_must_be(server, fetch):
    assert "--contact" in fetch(status=2) and not server.asked
    fetch(*CONTACT)
    assert all((CONTACT[1] in each.agent) == each.path.startswith("/sec") for each in server.asked)


@pytest.mark.parametrize(
    ("index", "services"),
    [
        ("NQ7HANDL", {"nasdaq_trader", "nasdaq", "fred", "yahoo"}),
        ("nqdog", {"nasdaq_trader", "nasdaq", "sec", "sec_data", "yahoo"}),
    ],
)
def test_one_index_asks_only_for_what_it_needs(server, fetch, index, services):
    fetch(*CONTACT, index=index)
    assert {each.path.split("/")[1] for each in server.asked} == services
    assert ("QQQ" in server.paths(CHART)) == (index == "NQ7HANDL")


def test_the_candidates_are_the_largest(folder, server, fetch, tiny):
    server.point(folder.path, "candidates = 1")
    fetch(*CONTACT, index="NQFFLUSM")
    shares = tiny["fundamentals"].groupby("security_id")["shares_outstanding"].last()
    assert server.paths(CHART) == [(tiny["prices"].groupby("security_id")["close"].last() * shares).idxmax(), "SPY"]


def test_again_it_adds_only_what_is_new(folder, server, fetch, tmp_path):
    fetch(*CONTACT, end="2024-06-14")
    server.asked.clear()
    fetch(*CONTACT, start=None)
    assert not server.paths(FACTS) and not server.paths(SUMMARY)
    since = {pd.Timestamp(int(each.query["period1"]), unit="s") for each in server.asked if "period1" in each.query}
    assert since == {pd.Timestamp("2024-06-09")}
    in_two_steps = folder.contents()
    server.asked.clear()
    assert "0 stored" in fetch(*CONTACT) and not server.paths(CHART) and folder.contents() == in_two_steps
    fetch(*CONTACT, "--replace")
    assert folder.contents() == in_two_steps


@pytest.mark.parametrize(
    ("path", "failure"),
    [
        *[(LISTED, 500), (LISTED, "cut unannounced"), (SCREENER, 403), (SCREENER, "cut unannounced"), (TICKERS, 429)],
        *[(FACTS + "CIK0000000002.json", failure) for failure in (429, "", "cut", "cut unannounced")],
        *[(SUMMARY + "QQQ/summary", 403), (SUMMARY + "QQQ/summary", "cut unannounced"), (CHART + "QQQ", 500)],
        *[(RATES, 500), (RATES, "cut unannounced")],
    ],
)
def test_a_failure_is_reported_and_the_same_command_mends_it(folder, server, fetch, path, failure):
    (sound,) = server.replies[path]
    server.replies[path] = [{"cut": Cut(sound), "cut unannounced": Cut(sound, False)}.get(failure, failure), sound]
    index = "NQ7HANDL" if "QQQ" in path or path in (LISTED, RATES) else "NQFFLUSM"
    output = fetch(*CONTACT, "--retries", 0, index=index, status=1)
    assert f"HTTP {failure}" in output if isinstance(failure, int) else "the reply" in output
    fetch(*CONTACT, index=index)
    table, ids = (
        ("funds", {"QQQ", "QQQM", "SPY"}) if index == "NQ7HANDL" else ("fundamentals", {"SYN1", "SYN2", "SYN3"})
    )
    for name in (table, "prices"):
        assert {each for (each,) in folder.rows(name, "security_id")} == ids | ({"SPY"} if name == "prices" else set())


def test_after_a_403_the_sec_is_left_alone_and_the_rest_goes_on(folder, server, fetch):
    server.replies[FACTS + "CIK0000000001.json"] = [403]
    assert "wait ten minutes" in fetch(*CONTACT, status=1)
    assert len(server.paths(FACTS)) == 1 and server.paths(CHART) == ["SPY", "QQQ", "QQQM"]


def test_what_a_service_does_not_have_is_a_note(server, fetch):
    foreign = layouts.company_facts(2, Revenues=[layouts.year("2023-12-31", "2024-04-01", 1, "20-F")])
    server.replies |= {
        FACTS + "CIK0000000001.json": [404],
        FACTS + "CIK0000000002.json": [foreign],
        CHART + "QQQM": [404],
    }
    output = fetch(*CONTACT)
    assert "QQQM: left out: Yahoo has no prices" in output and "SYN2 (statements): left out: it files no 10-K" in output
    assert server.paths(CHART) == ["SYN3", "SPY", "QQQ", "QQQM"]


def test_statements_that_were_fetched_outlast_an_interruption(folder, server, fetch, monkeypatch):
    def interrupted(client, cik, company=gathering.replies.company):
        if cik == "3":
            raise KeyboardInterrupt
        return company(client, cik)

    with monkeypatch.context() as patch:
        patch.setattr(gathering.replies, "company", interrupted)
        assert invoke("fetch", "--for", "all", "--out", folder.path, *CONTACT).exit_code != 0
    fetch(*CONTACT)
    assert server.paths(FACTS) == [f"CIK000000000{cik}.json" for cik in "123"]


def test_an_unknown_index(server, fetch):
    assert "Did you mean NQDOG?" in fetch(index="NQDOGG", status=1) and not server.asked


def test_a_company_that_changed_ticker_is_fetched_for_its_own_id(folder, server, fetch):
    (folder.path / "symbols.csv").write_text("symbol,start_date,security_id\nSYN1,2024-06-03,OLD\n")
    fetch(*CONTACT)
    assert {each for (each,) in folder.rows("fundamentals", "security_id")} == {"OLD", "SYN2", "SYN3"}
    assert "SYN1" in server.paths(CHART)
    server.asked.clear()
    fetch(*CONTACT)
    assert not server.paths(FACTS)
