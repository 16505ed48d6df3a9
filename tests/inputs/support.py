"""A two-security market whose levels can be worked out on paper, and ways to vary it."""

import pandas as pd
import pytest

import indexsmith
from indexsmith.inputs.folders import read_inputs

FIRST, D = "2025-03-03", "2025-03-04"
HOLDINGS = f"index_id,effective_date,security_id,index_shares\nT,{FIRST},A,10\nT,{FIRST},B,10\n"


def prices(a=100, b=100, more=""):
    return f"date,security_id,close\n{FIRST},A,100\n{FIRST},B,100\n{D},A,{a}\n{D},B,{b}\n{more}"


def actions(*rows):
    return "security_id,ex_date,type,amount,ratio\n" + "".join(f"{row}\n" for row in rows)


def write(folder, **files):
    """`prices="..."` is prices.csv, and `settings` is indexsmith.toml."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        path = folder / ("indexsmith.toml" if name == "settings" else name if "." in name else f"{name}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def base_case(folder, **files):
    return write(folder, **{"prices": prices(), "holdings": HOLDINGS, **files})


def levels(folder, variant="price"):
    rows = indexsmith.calculate(indexsmith.load(folder), "T").levels.query("variant == @variant")
    return {str(pd.Timestamp(date).date()): level for date, level in zip(rows["date"], rows["level"], strict=True)}


def closes(*folders):
    grid = read_inputs(folders).prices
    cells = pd.DataFrame(grid.close, grid.days.astype(str), grid.security_ids).stack()
    return cells.to_dict()


def table(folder, name):
    return read_inputs([folder]).tables[name].drop(columns=["_file", "_row"])


def findings(*folders, severity="warning"):
    return [finding for finding in read_inputs(folders).findings if finding.severity == severity]


def refusal(*folders):
    with pytest.raises(indexsmith.InputError) as caught:
        indexsmith.load(folders)
    return caught.value
