"""Standard output and error, made safe for any text that a command prints."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from leslie.axes.escapes import escaped


class _Escaping:
    """A stream that spells out control characters, and letters that its encoding lacks."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        # rich writes to this instead, so progress bars and help keep their own escape codes.
        self.rich_proxied_file = stream

    def write(self, text: str) -> int:
        # While a bar is up, rich stands in front of this stream, and alone writes to it.
        from_rich = getattr(sys.stderr, "rich_proxied_file", None) is self
        shown = text if from_rich else escaped(text)
        try:
            self._stream.write(shown)
        except UnicodeEncodeError:
            encoding = self._stream.encoding
            self._stream.write(shown.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def writelines(self, lines: list[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def escaping_output() -> Iterator[None]:
    out: Any = sys.stdout and _Escaping(sys.stdout)  # A closed stream is None.
    err: Any = sys.stderr and _Escaping(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        yield
