"""Data flows one way, and so do imports."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import quakefast

PACKAGE = Path(quakefast.__file__).parent


def imports():
    """Return what each module imports of the package, at its top, inside a function, or for its types."""
    files = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    # The package's own names are imported on first use, from the modules that use the package.
    del files["__init__"]
    found = defaultdict(set)
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (
                    start + each.name for each in node.names if f"{start}{each.name}".startswith("quakefast.")
                ):
                    own = name.removeprefix("quakefast.")
                    parent = own.rpartition(".")[0]
                    found[module].update(each for each in (own, parent, f"{parent}.__init__") if each in files)
    return found


@pytest.mark.parametrize(
    "unit", [lambda name: name, lambda name: name.rpartition(".")[0] or name], ids=["modules", "folders"]
)
def test_there_is_no_cycle_of_imports(unit):
    graph = defaultdict(set)
    for module, others in imports().items():
        graph[unit(module)] |= {unit(each) for each in others if not each.endswith("__init__") or unit(each) != each}
        graph[unit(module)].discard(unit(module))
    assert unit("fingerprint.store") in graph[unit("search.partitioned")]
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))
