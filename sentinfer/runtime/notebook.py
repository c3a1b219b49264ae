"""Progress in a notebook, as one output that is redrawn. rich and tqdm need ipywidgets for that."""

import sys
import threading
import time
from html import escape
from typing import Any

from sentinfer.runtime.text import printable
from sentinfer.runtime.workers import Progress

_SECONDS_BETWEEN_DRAWS = 0.3


def in_notebook() -> bool:
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")


class NotebookProgress(Progress):
    """Shows the current stage and any notes. Only the notes stay once the work ends."""

    def __init__(self) -> None:
        self._label, self._total, self._done = "", 0, 0
        self._notes: list[str] = []
        self._lock, self._thread = threading.Lock(), threading.current_thread()
        self._output: Any = None
        self._began = self._drawn = time.monotonic()

    def start(self, label: str, total: int | None) -> None:
        self._label, self._total, self._done = label, total or 0, 0
        self._draw()

    def advance(self, units: int = 1) -> None:
        with self._lock:
            self._done += units
        if time.monotonic() - self._drawn > _SECONDS_BETWEEN_DRAWS:
            self._draw()

    def note(self, text: str) -> None:
        self._notes.append(text)
        self._draw()

    def close(self) -> None:
        self._label = ""
        if self._output:
            self._draw()

    def _draw(self) -> None:
        if threading.current_thread() is not self._thread:  # Its output could land in any cell.
            return
        from IPython.display import display

        self._drawn, lines = time.monotonic(), [printable(note) for note in self._notes]
        bar = ""
        if self._label:
            lines.append(f"{printable(self._label)}: {self._drawn - self._began:.0f} s")
            share = f' max="{self._total}" value="{self._done}"' if self._total else ""
            bar = f"<progress{share}></progress>"
        html = "".join(
            f'<div class="tex2jax_ignore mathjax_ignore">{escape(x)}</div>' for x in lines
        )
        shown = {"text/html": html + bar, "text/plain": "\n".join(lines)}
        if self._output:
            self._output.update(shown, raw=True)
        else:
            self._output = display(shown, raw=True, display_id=True)
