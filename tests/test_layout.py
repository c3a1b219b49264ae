"""Each folder imports only from those below it, and no modules import each other in a circle."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = [
    *("cli", "jobs", "report", "forecasting", "store", "diagnostics", "preparation"),
    *("models", "summaries", "market", "prices", "inference", "runtime", "options"),
]


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {name_of(path): path.read_text(encoding="utf-8") for path in ROOT.glob("s*/**/*.py")}


def named_in(node):
    """Every module that this code may import as it runs, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        names = (f"{node.module}.{alias.name}" for alias in node.names)
        yield from (name if name in SOURCES else node.module for name in names)
    for child in ast.iter_child_nodes(node):
        yield from named_in(child)


def imports_of(module, text):
    """To import from another package also runs its `__init__.py`."""
    found = {name for name in named_in(ast.parse(text)) if name in SOURCES}
    parents = {name.rsplit(".", k)[0] for name in found for k in range(1, name.count("."))}
    return found | {name for name in parents if not f"{module}.".startswith(f"{name}.")}


def folder_of(module):
    return [*module.split("."), ""][1] if module.startswith("sentinfer") else ""


def in_order(sources):
    graph = {module: imports_of(module, text) for module, text in sources.items()}
    return list(graphlib.TopologicalSorter(graph).static_order())


def test_every_module_is_in_a_known_folder():
    assert {folder_of(name) for name in SOURCES} == {*FOLDERS, "", "__main__", "_version", "errors"}


def test_imports_run_one_way():
    for module, text in SOURCES.items():
        if (own := folder_of(module)) == "options":  # It names others' types, but never runs them.
            assert {folder_of(name) for name in imports_of(module, text)} <= {own}, module
        elif own in FOLDERS:
            used = re.findall(r"(?:from|import) sentinfer\.(\w+)", text)
            assert not set(used) & set(FOLDERS[: FOLDERS.index(own)]), module
            assert "simulator._" not in text, module


def test_there_are_no_cycles():
    assert set(in_order(SOURCES)) == set(SOURCES)


def test_a_cycle_through_a_function_is_caught():
    more = "\ndef later():\n    from sentinfer.jobs.result import load\n"
    with pytest.raises(graphlib.CycleError):
        in_order(SOURCES | {"sentinfer.jobs.fitting": SOURCES["sentinfer.jobs.fitting"] + more})


def test_inference_knows_no_market_and_no_model_knows_of_it():
    for module, text in SOURCES.items():
        if (own := folder_of(module)) == "inference":
            assert not re.search(r"(from|import) simulator", text), module
        elif own in FOLDERS[FOLDERS.index("models") :]:
            assert "sentinfer.inference" not in text, module


def test_the_simulator_stands_alone():
    for module, text in SOURCES.items():
        if module.startswith("simulator"):
            assert not re.search(r"(from|import) sentinfer", text), module
