"""The command in awkward surroundings: odd paths and locales, notebooks, damage and Ctrl-C."""

import shutil
import signal
import subprocess

import duckdb
import pytest

import indexsmith
from indexsmith.pipelines.instance import prepare_instance
from indexsmith.warehouse.home import Home
from tests.support import cli, cli_process, command, free_port, query, two_stocks

TWINS = '[indexes.EW-10]\nmethodology = "basket"\n[indexes.EW_10]\nmethodology = "basket"'
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture(scope="module")
def published(made_once):
    root = made_once(
        "odd-paths",
        lambda root: cli_process(
            "run", "--data", two_stocks(root / "data", [100, 110], settings=TWINS), "--home", root / "a$b?c%41#'d"
        ),
    )
    return root / "data", root / "a$b?c%41#'d"


def test_a_home_with_odd_characters_and_ids_that_dagster_would_confuse(published):
    _, home = published
    assert set(query(home, "FROM indexes")["index_id"]) == {"T", "EW-10", "EW_10"}
    assert (home / "audits/index.html").exists()
    assert {path.name for path in home.parent.iterdir()} == {"data", home.name}


def test_a_non_latin_folder_under_an_ascii_locale(tmp_path):
    data = two_stocks(tmp_path / "данные", [100, 50], securities="security_id,name\nA,Газ")
    assert "2-for-1" in cli_process("run", "--data", data, "--home", tmp_path / "дом", env=ASCII).stdout
    assert "данные" in query(tmp_path / "дом", "FROM run_inputs")["file"][0]
    cli_process("explain", "--home", tmp_path / "дом", "--index", "T", "--date", "2025-03-04", env=ASCII)


@pytest.mark.parametrize("read_only", [True, False])
def test_a_notebook_with_the_snapshot_open_holds_up_no_reader(published, tmp_path, read_only):
    home = shutil.copytree(published[1], tmp_path / "home")
    with duckdb.connect(home / "snapshot.duckdb", read_only=read_only):
        assert indexsmith.explain("T", "2025-03-04", home=home)["variants"][0]["level"] == pytest.approx(1050)
        cli_process("export", "--home", home, "--out", tmp_path / "out", "--table", "levels")
        with duckdb.connect(home / "warehouse.duckdb"):
            assert indexsmith.explain("T", "2025-03-04", "A", home=home)["in_index"]


def test_a_damaged_block_gets_advice(published, tmp_path):
    home = shutil.copytree(published[1], tmp_path / "home")
    with (home / "warehouse.duckdb").open("r+b") as file:
        file.seek(3 * 4096 + 100)
        file.write(b"damage" * 100_000)
    for arguments in (("export", "--out", tmp_path / "out"), ("run", "--data", published[0])):
        assert "restore it from a backup" in cli(*arguments, "--home", home, status=1, dagster=True).stderr


def test_a_postgresql_that_is_down_or_lacks_its_extra_gets_advice(published, tmp_path):
    with (prepare_instance(Home(tmp_path)) / "dagster.yaml").open("a") as settings:
        settings.write(f"storage:\n  postgres:\n    postgres_url: postgresql://dagster@127.0.0.1:{free_port()}/x\n")
    run = ("run", "--data", published[0], "--home", tmp_path)
    assert "database server it names is up" in cli(*run, status=1, dagster=True).stderr
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['dagster_postgres'] = None")
    assert "pip install '.[postgres]'" in cli_process(*run, status=1, env={"PYTHONPATH": str(tmp_path)}).stderr


@pytest.mark.parametrize("step", ["Making", "Calculating"])
def test_ctrl_c_is_no_fault(tmp_path, step):
    def as_on_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command("run", "--home", tmp_path), stderr=subprocess.PIPE, text=True, preexec_fn=as_on_a_terminal
    ) as run:
        next(line for line in run.stderr if line.startswith(step))
        run.send_signal(signal.SIGINT)
        said = run.stderr.read()
    assert (run.returncode, "interrupted. Nothing published is lost" in said, "Traceback" in said) == (1, True, False)
