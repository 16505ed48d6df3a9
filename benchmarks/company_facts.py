"""Time and peak memory of importing the SEC's bulk zip of company facts. It needs Linux.

python benchmarks/company_facts.py [COMPANIES]

Each made-up company has 15 years of annual and quarterly reports, in which each year is repeated twice.
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

YEARS = range(2010, 2025)
FLOWS = ("Revenues", "NetIncomeLoss", "NetCashProvidedByUsedInOperatingActivities", "PaymentsToAcquireProductiveAssets")
BALANCES = ("Assets", "StockholdersEquity", "LongTermDebt", "CommercialPaper", "CommonStockSharesOutstanding")
UNREAD_CONCEPTS = 100


def concept(name: str, flow: bool, rng: random.Random) -> dict:
    """Return one made-up concept of the SEC's company facts, with every year's annual and quarterly values."""
    facts = []
    for year in YEARS:
        value = rng.randrange(10**9)
        periods = [(f"{year}-12-31", "10-K", f"{year + later}-02-15") for later in (1, 2, 3)]
        periods += [(f"{year}-{month:02}-30", "10-Q", f"{year}-{month + 1:02}-28") for month in (3, 6, 9)]
        for end, form, filed in periods:
            restated = rng.random() < 0.02
            fact = {"end": end, "val": value + restated * 10**7, "accn": f"0000000000-{year % 100}-{value % 10**6:06}"}
            facts.append({"start": f"{year}-01-01"} if flow else {})
            facts[-1] |= fact | {"fy": year, "fp": "FY", "form": form, "filed": filed}
    return {"label": name, "description": name * 10, "units": {"shares" if "Shares" in name else "USD": facts}}


def write_downloads(folder: Path, companies: int) -> int:
    """Write a zip of made-up company facts, and its list of tickers. Return the size of one company's file."""
    rng = random.Random(1)
    names = (*FLOWS, *BALANCES, *(f"OtherConcept{number}" for number in range(UNREAD_CONCEPTS)))
    facts = json.dumps({"us-gaap": {name: concept(name, name not in BALANCES, rng) for name in names}})
    ciks = range(1, companies + 1)
    with zipfile.ZipFile(folder / "companyfacts.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for cik in ciks:
            archive.writestr(f"CIK{cik:010}.json", f'{{"cik": {cik}, "entityName": "Made up", "facts": {facts}}}')
    tickers = {cik: {"cik_str": cik, "ticker": f"S{cik}", "title": "Made up"} for cik in ciks}
    (folder / "company_tickers.json").write_text(json.dumps(tickers))
    return len(facts)


def main() -> None:
    """Import the made-up downloads, and print the time and the peak memory."""
    companies = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
    with tempfile.TemporaryDirectory() as downloads, tempfile.TemporaryDirectory() as out:
        size = write_downloads(Path(downloads), companies)
        started = time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("indexsmith"), "import", downloads, "--out", out], check=True)
        seconds, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"{companies:,} files of {size / 1e6:.1f} MB: {seconds:.0f} s, {used.ru_utime + used.ru_stime:.0f} s of CPU, "
        f"{used.ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    main()
