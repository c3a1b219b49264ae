"""A folder of finished tasks, from which an interrupted job carries on."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sentinfer.errors import InputError
from sentinfer.runtime.files import clear_partials, json_values, naming_errors, write_json
from sentinfer.runtime.folders import check_folder, current, writing
from sentinfer.runtime.workers import Progress
from sentinfer.store import migrations
from sentinfer.store.record import FORMAT

SETTINGS = "settings.json"


def settings_in(folder: Path) -> dict[str, Any]:
    """What the work in this folder was begun with; nothing if there is none."""
    settings = read_object(current(folder, SETTINGS)) or {}
    migrations.refuse_newer(folder, migrations.job_format(settings))
    return settings


def entry_in(folder: Path, key: str) -> dict[str, Any] | None:
    return read_object(current(folder, f"done/{key}.json"))


@contextmanager
def journal_in(
    folder: Path, settings: dict[str, Any], progress: Progress | None = None
) -> Iterator["Journal"]:
    """Open the journal in a folder, which is refused to any other settings than its first.

    One job has it at a time. A later release may carry it on.
    """
    settings = json_values(settings)
    if not (folder / SETTINGS).exists():
        check_folder(folder, SETTINGS, overwrite=False)
        with naming_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
    with writing(folder, progress):
        if not (folder / SETTINGS).exists():
            write_json(folder / SETTINGS, {"format": FORMAT} | settings)
        earlier = migrations.upgraded_job(settings_in(folder))
        keys = [key for key in settings | earlier if key not in ("format", "version")]
        if changed := [key for key in keys if settings.get(key) != earlier.get(key)]:
            raise InputError(
                f"{folder} holds work done with other settings ({', '.join(changed)}): "
                "repeat those, or choose another --out"
            )
        for inner in (folder, *folder.glob("*/"), *folder.glob("fits/*/")):
            clear_partials(inner)
        yield Journal(folder)


@dataclass(frozen=True)
class Journal:
    """The finished tasks of a job, each in a file written in one step so that a kill loses none."""

    folder: Path

    @property
    def of_earlier_model(self) -> bool:
        """Whether an earlier release began it, with a model that has changed since."""
        return migrations.model_has_changed_since(settings_in(self.folder))

    def get(self, key: str) -> dict[str, Any] | None:
        return entry_in(self.folder, key)

    def keys(self) -> set[str]:
        return {path.stem for path in (self.folder / "done").glob("[!.]*.json")}

    def put(self, key: str, entry: dict[str, Any]) -> None:
        write_json(self.folder / "done" / f"{key}.json", entry)


def read_object(path: Path) -> dict[str, Any] | None:
    """The file's object, or None if it is missing or was damaged by a power cut."""
    try:
        value = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return value if isinstance(value, dict) else None
