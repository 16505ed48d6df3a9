"""Installed away from the checkout. The dependencies are borrowed from this environment, so nothing is downloaded."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT, query


def run(*command, **options):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=env, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_run_and_report_work_in_a_folder_whose_own_modules_share_our_names(tmp_path, source):
    project = tmp_path / "project"
    for name in ("src", "assets", "pipelines", "sql", "data"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, project)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, project)
        [package] = tmp_path.glob("*.whl")
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "All"],
        ):
            run("git", *step, cwd=project)
        package = f"git+{project.as_uri()}"

    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(
        python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", package
    )
    shutil.rmtree(project)

    (folder := tmp_path / "desk").mkdir()
    for name in ("assets", "pipelines", "sql", "data"):
        (folder / f"{name}.py").write_text("raise SystemExit('shadowed')")
    assert str(packages) in run(python, "-c", "import indexsmith.sql as it; print(it.__file__)", cwd=folder)
    for arguments in (
        ["run", "--index", "NQFFLUSM"],
        ["report", "--out", "site"],
        ["init", "starter"],
        ["check", "--data", "starter"],
    ):
        run(tmp_path / "venv/bin/indexsmith", *arguments, cwd=folder)
    assert len(query(folder / "indexsmith-home", "FROM levels")) > 8000
