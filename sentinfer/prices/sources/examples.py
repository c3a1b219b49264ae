"""The series that come with the package, such as `example:TSLA`."""

from pathlib import Path

from sentinfer.errors import InputError

_PREFIX, _NAMES = "example:", ("TSLA", "FB")
_PACKAGE = Path(__file__).parents[2]


def located(source: str) -> Path:
    """The path that a user's text stands for."""
    path = Path(source).expanduser()
    if not source.startswith(_PREFIX) or path.exists():
        return path
    if (name := source.removeprefix(_PREFIX).upper()) not in _NAMES:
        known = " or ".join(_PREFIX + name for name in _NAMES)
        raise InputError(f"there is no such example: choose {known}")
    # A wheel has them inside the package, and a checkout beside it.
    folder = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    return folder / f"{name}.csv"
