import ast
import subprocess
import sys

from tests.support import ROOT

LAYERS = ["sql", "indexsmith", "assets", "pipelines"]
"""Each may import only itself and those before it."""


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(module):
    top, second, *_ = (*module.split("."), "")
    if top.startswith("dagster"):
        return LAYERS.index("assets")
    return LAYERS.index(second if second in LAYERS else top) if top == "indexsmith" else 0


def test_imports_run_one_way_and_the_library_knows_nothing_of_dagster():
    files = [(rank, path) for rank, layer in enumerate(LAYERS) for path in (ROOT / layer).rglob("*.py")]
    assert {rank for rank, _ in files} == {0, 1, 2, 3}
    assert [(path, module) for rank, path in files for module in imports(path) if layer_of(module) > rank] == []


def loaded_by(code):
    listing = subprocess.run(
        [sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)"], capture_output=True, text=True, check=True
    )
    return set(listing.stdout.split())


def test_calculating_imports_neither_dagster_nor_great_expectations():
    code = (
        "import indexsmith\n[getattr(indexsmith, name) for name in "
        "indexsmith.__all__]\nindexsmith.calculate(indexsmith.load(), 'NQDOG').levels"
    )
    assert not {"dagster", "great_expectations"} & loaded_by(code)


def test_help_imports_nothing_heavy():
    code = "from indexsmith.pipelines.cli import main\nmain(['--help'], standalone_mode=False)"
    assert not {"pandas", "numpy", "duckdb", "pyarrow", "dagster"} & loaded_by(code)
