"""This package generates the built-in market from a seed: made-up companies and funds, with every input table."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.inputs.folders import inputs_from_frames
from indexsmith.inputs.model import Inputs
from indexsmith.inputs.settings import Settings
from indexsmith.sources.shipped import packaged_toml
from indexsmith.sources.synthetic.companies import Companies
from indexsmith.sources.synthetic.economy import Economy
from indexsmith.sources.synthetic.etfs import fund_tables


def synthetic_settings() -> dict[str, Any]:
    """Return the settings that the built-in market is generated from."""
    return dict(packaged_toml("synthetic"))


def synthetic_inputs(as_of: dt.date | None = None) -> Inputs:
    """Return the built-in market as validated input."""
    return inputs_from_frames(synthetic_tables(), Settings(synthetic=True), as_of)


def synthetic_tables(**changes: Any) -> dict[str, pd.DataFrame]:
    """Generate the built-in market's input tables. `changes` replace settings, for another size or span."""
    settings = synthetic_settings() | changes
    economy = Economy(settings, np.random.default_rng(settings["seed"]))
    parts = economy.tables(), Companies(economy).tables(), fund_tables(economy)
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: pd.concat([part[name] for part in parts if name in part], ignore_index=True) for name in names}
