"""Output that nobody may be reading."""

import io
import sys
from typing import Any


class _Pipe(io.FileIO):
    """Once its reader has gone, as `head` does, the rest is dropped and the command goes on to save its results."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and sys.platform != "win32":  # Windows has other names for it
                raise
            return len(content)


def outlast_closed_pipes() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True))
