"""A folder of finished tasks, from which an interrupted job carries on."""

import json
from pathlib import Path
from typing import Any

from sentinfer.errors import InputError
from sentinfer.runtime.files import check_folder, clear_partials, json_values, write_json

SETTINGS = "settings.json"


def settings_in(folder: Path) -> dict[str, Any]:
    """What the work in this folder was begun with; nothing if there is none."""
    return _read(folder / SETTINGS) or {}


def entry_in(folder: Path, key: str) -> dict[str, Any] | None:
    return _read(_path(folder, key))


class Journal:
    """One small file for each task, each written in a single step, so a kill loses none.

    The folder belongs to one set of settings, and is refused to any other. A later release may
    carry it on.
    """

    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self.folder = folder
        settings = json_values(settings)
        if not (folder / SETTINGS).exists():
            check_folder(folder, SETTINGS, overwrite=False)
            write_json(folder / SETTINGS, settings)
        earlier = settings_in(folder)
        keys = [key for key in settings | earlier if key != "version"]
        if changed := [key for key in keys if settings.get(key) != earlier.get(key)]:
            raise InputError(
                f"{folder} holds work done with other settings ({', '.join(changed)}): "
                "repeat those, or choose another --out"
            )
        for inner in (folder, *folder.glob("*/"), *folder.glob("fits/*/")):
            clear_partials(inner)

    def get(self, key: str) -> dict[str, Any] | None:
        return entry_in(self.folder, key)

    def keys(self) -> set[str]:
        return {path.stem for path in (self.folder / "done").glob("[!.]*.json")}

    def put(self, key: str, entry: dict[str, Any]) -> None:
        write_json(_path(self.folder, key), entry)


def _path(folder: Path, key: str) -> Path:
    return folder / "done" / f"{key}.json"


def _read(path: Path) -> dict[str, Any] | None:
    """The file's object, or None if it is missing or was damaged by a power cut."""
    try:
        value = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return value if isinstance(value, dict) else None
