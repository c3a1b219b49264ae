"""Each stage imports only from the stages below it."""

import re
import tomllib

STAGES = [
    *("cli", "jobs", "report", "store", "checks", "planning"),
    *("models", "states", "summaries", "processes", "prices", "timing", "inference", "runtime"),
]
ANYWHERE = {"errors", "_version"}


def depth(name):
    return STAGES.index(name if name in STAGES else "jobs")


def test_imports_run_one_way(root):
    for path in (root / "sentinfer").rglob("*.py"):
        own, text = path.relative_to(root).parts[1], path.read_text(encoding="utf-8")
        used = set(re.findall(r"from sentinfer\.(\w+)", text)) - ANYWHERE
        assert own == "__main__.py" or all(depth(name) >= depth(own) for name in used), path
        assert "simulator._" not in text, path


def test_inference_knows_no_market_and_no_model_knows_of_it(root):
    for path in (root / "sentinfer").rglob("*.py"):
        own, text = path.relative_to(root).parts[1], path.read_text(encoding="utf-8")
        if own == "inference":
            assert not re.search(r"(from|import) simulator", text), path
        elif depth("models") <= depth(own):
            assert "sentinfer.inference" not in text, path


def test_the_simulator_stands_alone(root):
    for path in (root / "simulator").rglob("*.py"):
        assert not re.search(r"(from|import) sentinfer", path.read_text(encoding="utf-8")), path


def test_the_wheel_is_told_of_every_package(root):
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(path.relative_to(root).parts[:-1]) for path in root.glob("s*/**/__init__.py")}
    assert set(listed) == found | {"sentinfer.data"}
