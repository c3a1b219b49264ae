"""Our second package is called `simulator`, a name that users also give their own files.

Python would run theirs in its place, and then fail with an error that names no cause.
"""

from importlib.util import find_spec
from pathlib import Path


def check_not_shadowed() -> None:
    """Raise ImportError if `import simulator` would get somebody else's code. Runs none of it."""
    spec = find_spec("simulator")
    ours = Path(__file__).resolve().parents[2] / "simulator" / "__init__.py"
    if spec is None or (spec.origin and Path(spec.origin).resolve() == ours):
        return
    other = spec.origin or next(iter(spec.submodule_search_locations or ["another module"]))
    raise ImportError(
        f"{other} hides sentinfer's own package, which is also called simulator. Rename it, or "
        "work in another folder"
    )
