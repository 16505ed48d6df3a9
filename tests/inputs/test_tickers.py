import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.sources.data_folder import DataFolder
from indexsmith.sources.public.spelling import tickers_on
from tests.support import prices, write_market

SYMBOLS = "symbol,start_date,end_date,security_id\nOLD,2025-01-02,,A\nYOUNG,2025-02-03,2025-02-14,A\n"


@pytest.mark.parametrize(
    ("day", "ticker"), [("2025-01-01", "A"), ("2025-01-31", "OLD"), ("2025-02-14", "YOUNG"), ("2025-02-15", "OLD")]
)
def test_the_market_and_an_import_both_take_the_newer_of_two_symbols(tmp_path, day, ticker):
    market = indexsmith.load(write_market(tmp_path, prices=prices(A=[1], B=[2]), symbols=SYMBOLS))
    assert market.facts.tickers(np.array([0, 1]), np.datetime64(day)).texts().tolist() == [ticker, "B"]
    assert tickers_on(DataFolder(tmp_path), pd.Series(["A", "B"]), pd.Timestamp(day)).tolist() == [ticker, "B"]


def test_a_row_without_a_date_is_written_under_its_id(tmp_path):
    folder = DataFolder(write_market(tmp_path, symbols="symbol,security_id\nOLD,A\nOTHER,B\n"))
    dates = pd.Series(pd.to_datetime([None, None, "2025-01-02"]))
    assert tickers_on(folder, pd.Series(["A", "B", "A"]), dates).tolist() == ["A", "B", "OLD"]
