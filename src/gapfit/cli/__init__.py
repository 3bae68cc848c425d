"""The `gapfit` command. Nothing heavy is imported before a subcommand runs."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from gapfit.errors import explain
from gapfit.io.interrupts import Stopped, insistent

# Each is a module here, with add_arguments(parser) and run(args) -> exit status.
COMMANDS = {
    "fit": "fit the records in files: coefficients, spectra and filled series",
    "init": "write a simulation study, or a workflow over many records, that is ready to run",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # An abbreviation that works today would stop working when an option is added.
        super().__init__(*args, **{**kwargs, "allow_abbrev": False})
        # argparse takes -999 for a value, but -1e30 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"gapfit {version('gapfit')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="gapfit",
        description="Regression, noise spectra and gap filling for series with missing samples.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        module = import_module(f"gapfit.cli.{name}")
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is our own
        _spare_full_collections()
    if hasattr(sys.stdout, "reconfigure"):  # a column's name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with insistent():
            args = build_parser().parse_args(argv)
            args.words = list(sys.argv[1:] if argv is None else argv)
            return int(args.run(args))
    except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt as stop:
        return _fail("interrupted", 128 + stop.number if isinstance(stop, Stopped) else 130)
    except (MemoryError, OSError, ValueError) as error:
        return _fail(explain(error, flags=True))


def _spare_full_collections() -> None:
    """Each walks all of SciPy and numba. Those on the way in and out are a sixth of a short run."""
    gc.set_threshold(*gc.get_threshold()[:2], 200)
    atexit.register(gc.freeze)


def _fail(message: str, status: int = 1) -> int:
    print("gapfit: error:", message, file=sys.stderr)
    return status
