"""What the command tells its caller besides results: warnings, and its exit status."""

import sys

from gapfit.errors import Text, spell

FAILED, NOT_CONVERGED = 1, 3  # argparse exits with 2


def warn(message: Text) -> None:
    print(f"gapfit: warning: {spell(message, flags=True)}", file=sys.stderr, flush=True)
