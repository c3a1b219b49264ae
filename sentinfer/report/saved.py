"""The one way in which a job's result is saved: its JSON, its tables and its plot, in a folder."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from sentinfer.report.view import Plotted, View
from sentinfer.runtime.files import PathLike, fresh_folder, json_values, write_json
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.text import spreadsheet_text
from sentinfer.store.record import FORMAT
from sentinfer.store.verdict import Verdict


class Saved(Plotted):
    """A result that can be saved. `_NAME` names its JSON file, its plot and its default folder."""

    _NAME: ClassVar[str]
    _OPTIONAL_FILES: ClassVar[tuple[str, ...]] = ()  # Globs of files that some results lack.

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def plot(self) -> Any: ...

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables to save, by the stem of each file. Their indexes are written too."""

    def _plots(self) -> dict[str, Callable[[], Any]]:
        return {self._NAME: self.plot}

    def _outdated(self, folder: Path) -> Collection[str]:
        """The files of an earlier result in that folder, which go unless this one has them."""
        return self._OPTIONAL_FILES

    def _write_more(self, folder: Path) -> None:
        """Write any files beyond the JSON, the tables and the plots."""

    def save(self, folder: PathLike | None = None, *, overwrite: bool = False) -> Path:
        """Write its JSON, its tables and its plot, by default to a new folder under `results/`."""
        from sentinfer.report.canvas import write_pngs

        target = fresh_folder(self._NAME) if folder is None else Path(folder)
        marker = f"{self._NAME}.json"
        with new_folder(target, marker, overwrite, self._outdated(target)) as stage:
            for name, table in self._tables().items():
                table = table.rename(index=_spreadsheet_label, columns=_spreadsheet_label)
                table.to_csv(stage / f"{name}.csv", errors="backslashreplace")
            write_pngs(self._plots(), stage)
            self._write_more(stage)
            write_json(stage / marker, self.to_dict())
        return target


@dataclass(frozen=True, eq=False, repr=False)
class FromFits(Saved):
    """A result that rests on one fit or more, and leads with the `verdict` on them."""

    verdict: Verdict | None = field(default=None, kw_only=True)

    @abstractmethod
    def _contents(self) -> dict[str, Any]:
        """The keys that follow the verdict in its JSON."""

    @abstractmethod
    def _body(self) -> View:
        """The table and the lines that follow the verdict when it is shown."""

    def to_dict(self) -> dict[str, Any]:
        """The contents of its JSON file."""
        verdict = self.verdict and self.verdict.to_dict()
        return json_values({"format": FORMAT, "verdict": verdict} | self._contents())

    def _view(self) -> View:
        view = replace(self._body(), verdict=self.verdict)
        doubted = self.verdict and not self.verdict.good
        return replace(view, good=None) if doubted and view.good else view


def _spreadsheet_label(label: Any) -> Any:
    return spreadsheet_text(label) if isinstance(label, str) else label
