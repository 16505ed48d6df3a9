"""What a run costs as indexes, securities and days are added, and beside an earlier commit of this repository."""

import datetime as dt
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import indexsmith
from benchmarks.jobs import COMMAND, HEADER, time_library, time_runs, write_generated

_VARIED = ("NQFFLUSM", "NQFFUSM", "NQFFUSHY", "NQFFUSG", "NQFFUSV", "NQFFUSLV", "NQFFUSQ", "DWAMLV", "DWAMY", "DWAMV")
_DAYS = 20


def write_variants(folder: Path, count: int) -> Path:
    """Write settings that define so many variants of ten built-in indexes, by count and cap. Return the folder."""
    folder.mkdir()
    variants = (
        f'[indexes.V{n}]\nbased_on = "{_VARIED[n % 10]}"\ncount = {30 + n // 10 % 40}\ncap = {0.08 + n // 400 / 100}\n'
        for n in range(count)
    )
    (folder / "indexsmith.toml").write_text("".join(variants))
    return folder


def install_commit(commit: str, folder: Path) -> str:
    """Install an earlier commit beside this environment's dependencies, and return the path of its command."""
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parent.parent, folder / "source"], check=True)
    subprocess.run(["git", "-C", folder / "source", "checkout", "--quiet", commit], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    (packages / "borrowed.pth").write_text("\n".join(each for each in sys.path if each.endswith("site-packages")))
    pip = [folder / "bin" / "python", "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--ignore-installed", folder / "source"], check=True)
    return str(folder / "bin" / "indexsmith")


def evenings(data: Path, scratch: Path, against: str | None, more: tuple[int, ...]) -> None:
    """Print the cost of a first and a next run: with the 14 indexes, at any earlier commit, and with more indexes."""
    home = scratch / "home"
    commands = {against: install_commit(against, scratch / "earlier")} if against else {}
    for name, command in (commands | {"This checkout": COMMAND}).items():
        print(f"\n{name}, 14 indexes\n\n{HEADER}")
        time_runs([data], home, 3, command)
    for count in more:
        print(f"\n{count:,} more indexes\n\n{HEADER}")
        time_runs([data, write_variants(scratch / f"more-{count}", count)], home, 1)


def scaling(scratch: Path) -> None:
    """Print the cost of the runs on a generated market and on one ten times its size, each also with more indexes."""
    for times in (1, 10):
        print(f"\nGenerated, {1400 * times:,} companies\n\n{HEADER}")
        time_library(data := write_generated(scratch / f"generated-{times}", times))
        time_runs([data], scratch / "home", runs=1)
        print(f"\nThe same with 100 more indexes\n\n{HEADER}")
        time_runs([data, write_variants(scratch / f"variants-{times}", 100)], scratch / "home", runs=1)


def growth(data: Path, scratch: Path) -> None:
    """Print how much a home's DuckDB files grow over 20 daily runs."""
    days: list[dt.date] = indexsmith.load(data).axes.days[-2 - _DAYS : -1].tolist()
    home, sizes = scratch / "growing", []
    for day in days:
        run = [COMMAND, "run", "--data", data, "--home", home, "--as-of", str(day)]
        subprocess.run(run, check=True, capture_output=True)
        sizes.append(sum(each.stat().st_size for each in home.glob("*.duckdb")) / 2**20)
    print(f"\n{_DAYS} further days: from {sizes[0]:,.0f} to {sizes[-1]:,.0f} MB, {sizes[-1] / sizes[0] - 1:+.1%}")
    shutil.rmtree(home)
