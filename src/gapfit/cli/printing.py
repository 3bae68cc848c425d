"""Messages on standard error."""

import sys

from gapfit.errors import Text, spell


def warn(message: Text) -> None:
    print(f"gapfit: warning: {spell(message, flags=True)}", file=sys.stderr, flush=True)
