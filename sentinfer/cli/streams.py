"""Standard streams that cannot stop a command before its work is saved.

On a closed pipe, click and rich both exit at once, which would lose a job that is still running.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO


class _ForgivingStream:
    """Escapes what the encoding lacks. After a failed write it drops the rest, and keeps why."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        self._attempt("write", str.encode(text, encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def _attempt(self, method: str, *arguments: str) -> None:
        if self._stream is None or self.failure:
            return
        try:
            getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.failure = error
            with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())  # Python flushes again at exit.

    def __iter__(self) -> Iterator[str]:  # By this, pandas knows a file.
        return iter(())

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # Libraries would write past us.
            raise AttributeError(name)
        return getattr(self._stream, name)


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Put off any failure to print until the end. A reader that leaves, such as `head`, is none."""
    out: Any = _ForgivingStream(sys.stdout)
    error: Any = _ForgivingStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(error):
        try:
            yield
        finally:
            out.flush()
        if out.failure and out.failure.errno not in (errno.EPIPE, errno.EINVAL):
            print(f"Error: cannot write to standard output: {out.failure.strerror}", file=error)
            sys.exit(1)
