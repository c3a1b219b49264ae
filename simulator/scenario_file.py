"""Scenarios as TOML. The keys are the fields of the Python classes, with `lambda` spelt plainly."""

import os
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import MISSING, fields, is_dataclass, replace
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from simulator.errors import InputError, named, whole_number
from simulator.processes import AR1, MarkovChain, Noise, Piece, RandomWalk, Schedule
from simulator.scenario import Group, Scenario, Spreads

FORMAT = 1
BUILT_IN = ("participation", "downgrade", "four-groups", "trend-and-value")
_KINDS = {
    "schedule": Schedule,
    "random_walk": RandomWalk,
    "ar1": AR1,
    "markov": MarkovChain,
    "noise": Noise,
}


def scenario_text(source: str | os.PathLike[str]) -> str:
    """The TOML of a built-in scenario, by name, or of a file."""
    if source in BUILT_IN:
        return (files("simulator") / "scenarios" / f"{source}.toml").read_text(encoding="utf-8")
    try:
        data = Path(source).read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except FileNotFoundError:
        raise InputError(
            f"{source} is neither a file nor a built-in scenario ({', '.join(BUILT_IN)})"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{source} is not UTF-8 text") from None
    if not text.strip():
        raise InputError(f"{source} is empty")
    return text


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a built-in scenario, by name, or a TOML file."""
    text = scenario_text(source)
    with named(os.fspath(source)):
        return scenario_from({"name": Path(source).stem} | scenario_table(text))


def scenario_table(text: str) -> dict[str, Any]:
    """The keys of a scenario's TOML, of which only the format is checked."""
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    if (version := whole_number("format", table.pop("format", 1), 1)) > FORMAT:
        raise InputError(f"format {version} is newer than format {FORMAT}: upgrade sentinfer")
    return table


def scenario_from(table: dict[str, Any]) -> Scenario:
    return _build(Scenario, table)


def scenario_toml(scenario: Scenario) -> str:
    """The text from which `load_scenario` gives it again."""
    import tomli_w

    table = {"format": FORMAT} | _plain(scenario)
    short_first = sorted(table.items(), key=lambda item: isinstance(item[1], list))
    return tomli_w.dumps(dict(short_first), indent=2)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not is_dataclass(value):
        return value
    given = {field.name.rstrip("_"): getattr(value, field.name) for field in fields(value)}
    table = next(({"kind": name} for name, kind in _KINDS.items() if type(value) is kind), {})
    return table | {key: _plain(item) for key, item in given.items() if item is not None}


def _build(kind: Any, table: object) -> Any:
    if not isinstance(table, dict):
        raise InputError(f"expected a table, not {table!r:.60}")
    known = {field.name.rstrip("_"): field for field in fields(kind)}
    arguments: dict[str, Any] = {"stop": None} if kind is Piece else {}
    for key, value in table.items():
        if key not in known:
            raise InputError(f"unknown key {key!r}{_suggest(key, known)}")
        with named(key):
            arguments[known[key].name] = _READERS[key](value) if key in _READERS else value
    for key, field in known.items():
        required = field.default is MISSING and field.default_factory is MISSING
        if required and field.name not in arguments:
            raise InputError(f"the key {key!r} is missing")
    return kind(**arguments)


def _suggest(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word, list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else f"; choose from {', '.join(choices)}"


def _varying(value: object) -> Any:
    """A table is a process. Anything else is checked when it is drawn."""
    if not isinstance(value, dict):
        return value
    if "name" in value:
        raise InputError(f"{value['name']!r} is an unknown, and this needs its value")
    table = dict(value)
    kind = str(table.pop("kind", ""))
    if kind not in _KINDS:
        problem = f"unknown kind {kind!r}" if kind else "the key 'kind' is missing"
        raise InputError(problem + _suggest(kind, _KINDS))
    return _build(_KINDS[kind], table)


def _list_of(kind: type) -> Callable[[object], tuple[Any, ...]]:
    def read(value: object) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise InputError(f"expected a list of tables, not {value!r:.60}")
        items = []
        for index, table in enumerate(value):
            with named(f"[{index}]"):
                items.append(_build(kind, table))
        return tuple(items)

    return read


def _pieces(value: object) -> tuple[Piece, ...]:
    """A piece with no `stop` lasts until the next starts."""
    pieces = _list_of(Piece)(value)
    stops = [*(piece.start for piece in pieces[1:]), None]
    return tuple(
        replace(piece, stop=stop) if piece.stop is None else piece
        for piece, stop in zip(pieces, stops, strict=False)
    )


_READERS: dict[str, Callable[[object], Any]] = {
    "groups": _list_of(Group),
    "pieces": _pieces,
    "spreads": lambda table: _build(Spreads, table),
    **dict.fromkeys(("psi", "rho", "lambda", "rate", "dividend", "value"), _varying),
    **dict.fromkeys(("sigma_calm", "sigma_b", "trend", "trend_tau"), _varying),
}
