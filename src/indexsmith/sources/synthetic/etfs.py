"""This module makes up exchange-traded funds in each HANDL category."""

import numpy as np
import pandas as pd

from indexsmith.sources.synthetic.economy import Economy

_SPONSORS = ("Arvelo", "Brinmoor", "Caldrith", "Dunvarra")


def fund_tables(economy: Economy) -> dict[str, pd.DataFrame]:
    """Return the made-up funds' input tables, by name."""
    random, days, kinds = economy.random, economy.days, economy.settings["funds"]
    kind = np.repeat(np.arange(len(kinds)), [count for count, _, _ in kinds.values()])
    category = np.array(list(kinds), object)[kind]
    _, beta, payout = np.array(list(kinds.values()))[kind].T
    count = len(kind)
    ids = np.array([f"FND{number + 1:02}" for number in range(count)], object)
    names = [
        f"{_SPONSORS[n % len(_SPONSORS)]} {each.replace('_', ' ').title()} Fund (synthetic)"
        for n, each in enumerate(category)
    ]

    own = random.standard_normal((len(days), len(kinds)))[:, kind] * (
        0.002 + 0.003 * beta * (category != "large_cap_500")
    )
    returns = economy.market[:, None] * beta + own + 0.0003 * random.standard_normal((len(days), count))
    close = random.uniform(25, 120, count) * np.exp(np.cumsum(returns, axis=0))
    volume = random.lognormal(13, 0.8, count) * random.lognormal(0, 0.3, close.shape)
    paydays = np.arange(15, len(days), 21)
    dividends = {
        "security_id": np.tile(ids, len(paydays)),
        "ex_date": np.repeat(days[paydays], count),
        "type": "dividend",
        "amount": (close[paydays - 1] * payout / 12).round(4).ravel(),
    }
    snapshots = np.arange(0, len(days), 252)
    facts = {
        "date": np.repeat(days[snapshots], count),
        "security_id": np.tile(ids, len(snapshots)),
        "category": np.tile(category, len(snapshots)),
        "aum": (random.lognormal(22, 0.7, count) * random.lognormal(0, 0.3, (len(snapshots), count))).round(-5).ravel(),
        "expense_ratio": np.tile(random.uniform(0.0005, 0.006, count).round(4), len(snapshots)),
    }
    return {
        "prices": economy.prices(ids, close, volume, np.ones(close.shape, bool)),
        "securities": pd.DataFrame({"security_id": ids, "name": names, "security_type": "etf", "exchange": "ARCX"}),
        "corporate_actions": pd.DataFrame(dividends),
        "funds": pd.DataFrame(facts | {"act_1940": True, "daily_creations": True, "levered": False}),
    }
