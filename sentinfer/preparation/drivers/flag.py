"""A driver as the command line spells it: a path, and then options after commas.

    messages.csv
    st.csv,on=psi,column=polarity,lag=1,log,prior=normal:0,0.5

A comma begins an option only before `name=` or `log`, so paths, headers and priors may hold commas.
Text that would be taken for an option goes in double quotes, with any quote in it doubled.
"""

import re
from dataclasses import fields
from typing import Any

from sentinfer.errors import InputError
from sentinfer.models.priors import Tabulated
from sentinfer.preparation.drivers.driver import Driver
from simulator.errors import named

_OPTIONS = [field.name for field in fields(Driver) if field.name != "source"]
_NEXT = r",\s*(?:[A-Za-z_-]+\s*=|log\s*(?:,|\Z))"
_VALUE = re.compile(rf'\s*(?:"((?:[^"]|"")*)"|(.*?))\s*(?={_NEXT}|\Z)', re.DOTALL)
_KEY = re.compile(r",\s*([A-Za-z_-]+)\s*(=?)")
_FLAGS = {"": True, "true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse_driver(text: str) -> Driver:
    """The driver that the text of a `--driver` flag stands for."""
    with named(f"--driver {text!r:.200}"):
        path, at = _value(text, 0)
        if not path:
            raise InputError("it must begin with the path of a file")
        options: dict[str, Any] = {}
        while key := _KEY.match(text, at):
            name = key[1].lower().replace("-", "_")
            if name not in _OPTIONS:
                raise InputError(f"there is no option {key[1]}: choose from {', '.join(_OPTIONS)}")
            if name in options:
                raise InputError(f"{name} is given twice")
            value, at = _value(text, key.end())
            options[name] = _typed(name, value)
    return Driver(path, **options)


def driver_text(driver: Driver) -> str | None:
    """The text that `parse_driver` reads as this driver, not yet quoted for a shell.

    It is None for a driver that has no file, or whose prior came from another library.
    """
    if driver.path is None or isinstance(driver.prior, Tabulated):
        return None
    parts = [_quoted(driver.path)]
    for name, value in driver._settings.items():
        text = str(value).replace("(", ":").rstrip(")") if name == "prior" else str(value)
        parts.append("log" if name == "log" else f"{name}={_quoted(text)}")
    return ",".join(parts)


def _value(text: str, start: int) -> tuple[str, int]:
    """The path or the value that begins here, and where it ends."""
    found = _VALUE.match(text, start)
    assert found  # Any text is a value.
    return found[2] if found[1] is None else found[1].replace('""', '"'), found.end()


def _quoted(text: str) -> str:
    is_plain = not text.startswith('"') and _value(text, 0)[0] == text
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def _typed(name: str, text: str) -> Any:
    try:
        if name == "log":
            return _FLAGS[text.lower()]
        return int(text) if name == "lag" else float(text) if name == "fixed" else text
    except (KeyError, ValueError):
        kind = {"log": "true or false", "lag": "a whole number", "fixed": "a number"}[name]
        raise InputError(f"{name} must be {kind}, not {text!r:.40}") from None
