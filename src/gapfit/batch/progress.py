"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys

from tqdm import tqdm

LOG_SECONDS = 10.0


class Bar(tqdm):
    def say(self, text: str) -> None:
        self.write(text, sys.stderr)


class _Lines(Bar):
    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        if self.n and msg is None:
            self.say(str(self))
        return False

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


def progress_bar(total: int, *, shown: bool | None = True) -> Bar:
    """With `shown` None, only on a terminal."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    return (Bar if terminal else _Lines)(
        total=total,
        unit="series",
        disable=not (terminal if shown is None else shown),
        leave=terminal,
        mininterval=0.1 if terminal else LOG_SECONDS,
        miniters=1,
        smoothing=0,
    )
