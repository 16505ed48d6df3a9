import pandas as pd

import indexsmith
from indexsmith.calculation.histories import calculation_of
from indexsmith.calculation.tables.shared_columns import as_dataframe
from indexsmith.methodologies.catalogue import indexes_of
from tests.support import prices, trading_days, write_market


def table_of(make, folder, index_id="T", as_of=None):
    """A table that is published, but that `calculate` does not hand out."""
    market = indexsmith.load(folder, as_of=as_of)
    return as_dataframe(make(calculation_of(market, indexes_of(market)[index_id])))


def quiet_market(folder, settings="", names="ABCD", last="2025-09-30", **tables):
    """Closes of 100 from 2025-03-03. The basket EQ holds A, B and C, and is reset on 03-24, 06-23 and 09-22."""
    closes = [100] * len(trading_days("2025-03-03", last))
    basket = '[indexes.EQ]\nmethodology = "basket"\nsecurities = ["A", "B", "C"]\n'
    return write_market(folder, basket + settings, **{"prices": prices(**dict.fromkeys(names, closes)), **tables})


def overrides(index_id="EQ", date="2025-06-23", **weights):
    table = pd.DataFrame({"security_id": weights.keys(), "weight": weights.values()})
    return table.assign(index_id=index_id, effective_date=date, reason="Committee, " + table["security_id"])


def weights_on(result, effective):
    reviews = result.reviews[result.reviews["effective_date"] == effective]
    return dict(zip(reviews["security_id"], reviews["weight"], strict=True))
