"""The released commits, unpacked so that a test can run them."""

import io
import os
import subprocess
import sys
import tarfile

import pytest

from tests.support import ROOT

FORMAT_1 = "25208f4360b5f92b56565e131586a069684796e3"
FORMAT_2 = "83abe728ab88ac60ac8a1be118352ae1089e0ca3"


def release(commit, made_once):
    """Return a function that runs that commit's command line, and checks that it succeeds."""

    def unpack(folder):
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode and not os.environ.get("CI"):
            pytest.skip("this checkout has no history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        if (folder / "src/indexsmith").is_dir():
            package = (folder / "src/indexsmith").rename(folder / "indexsmith")
            for name in ("assets", "data", "pipelines", "sql"):
                (folder / name).rename(package / name)

    def run(*arguments):
        code = "from indexsmith.pipelines.cli import main; main()"
        env = os.environ | {"PYTHONPATH": str(made_once(f"release-{commit[:7]}", unpack))}
        done = subprocess.run(
            [sys.executable, "-P", "-c", code, *map(str, arguments)], env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    return run
