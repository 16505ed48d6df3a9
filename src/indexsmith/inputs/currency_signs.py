"""This module reads the currency signs beside figures. A sign holds whatever its security is quoted in."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.findings import Finding
from indexsmith.files.columns import Column, Table
from indexsmith.files.rows import Rows, sign_column

_MEANINGS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"),
    "¥": ("JPY", "CNY"),
    **{"US$": ("USD",), "C$": ("CAD",), "A$": ("AUD",), "HK$": ("HKD",), "R$": ("BRL",)},
    **{"€": ("EUR",), "£": ("GBP",), "₹": ("INR",), "₩": ("KRW",)},
}
"""The first is meant unless the security is quoted in another of them. A code means itself."""


def currency_of_sign(sign: str, quoted_in: str) -> str:
    """Return the currency that a sign such as `$` means, for a security that is quoted in `quoted_in`."""
    meanings = _MEANINGS.get(sign, (sign,))
    return quoted_in if quoted_in in meanings else meanings[0]


def signed_columns(rows: Rows, table: Table) -> list[Column]:
    """Return the columns that have currency signs beside their figures, if signs matter in this table."""
    if not table.in_own_currency:
        return []
    return [column for column in table.columns if rows.has(sign_column(column.name))]


def with_signs_read(rows: Rows, table: Table, quoted_in: Mapping[str, str], spelt_out: bool = False) -> Rows:
    """Return the rows with each action in the currency of its sign. In other tables, a foreign sign is reported.

    `spelt_out` states even the security's own currency, for rows that will be written without their signs.
    """
    if not (signed := signed_columns(rows, table)):
        return rows
    own = rows.values["security_id"].cast(pa.string()).to_pandas().map(quoted_in).fillna("USD")
    stated = rows.frame(table, ["currency"])["currency"] if table.name == "corporate_actions" else None
    for column in signed:
        signs = rows.values[sign_column(column.name)].to_pandas().replace("", None)
        taken_as = own if stated is None else stated.where(stated.notna(), own)
        meant = _currencies_of_signs(signs, taken_as)
        differs = (meant != taken_as).to_numpy()
        if stated is not None:
            message = "is in another currency than the rest of its row says. Make them agree"
            rows.refuse(column.name, differs & stated.notna().to_numpy(), message)
            stated = stated.where(signs.isna() if spelt_out else ~differs, meant)
        elif differs.any():
            found = pd.DataFrame({"id": rows.values["security_id"].to_pylist(), "sign": signs, "own": own})[differs]
            for position, security, sign, currency in found.drop_duplicates("id").itertuples():
                message = (
                    f"{rows.place(position)}: {column.name} is written in {sign}, but is "
                    f"read in {currency}, as {security} is quoted. Convert it, or correct the currency in securities"
                )
                date = rows.values["date"][position].as_py() if rows.has("date") else None
                rows.findings.append(Finding("other_currency", message, security, date, size=1.0 if date else 0.0))
    if stated is None:
        return rows
    currencies = pc.dictionary_encode(pa.array(stated, pa.string()))
    values = rows.values.drop_columns("currency") if rows.has("currency") else rows.values
    return replace(rows, values=values.append_column("currency", currencies))


def _currencies_of_signs(signs: pd.Series, taken_as: pd.Series) -> pd.Series:
    """Return the currency that each row's sign means. A row without one keeps that in `taken_as`."""
    meant = taken_as.copy()
    for sign in signs.dropna().unique():
        meanings = _MEANINGS.get(sign, (sign,))
        meant[(signs == sign) & ~taken_as.isin(meanings)] = meanings[0]
    return meant
