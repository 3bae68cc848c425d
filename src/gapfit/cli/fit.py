"""The options of `gapfit fit`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from gapfit.errors import InputError, Option
from gapfit.io.options import DATE_ORDERS, REPEATS
from gapfit.methods import DEFAULT, METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.epilog = "Example: gapfit fit co2.csv --poly 2 --period 1y --period 0.5y --out co2-fit"
    parser.add_argument(
        "file",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a text table, HDF5, netCDF, NPY, xlsx, Parquet or FITS; or a folder of them",
    )
    _add_terms(parser)
    _add_columns(parser)
    _add_gaps(parser)
    _add_fitting(parser)
    _add_many(parser)
    _add_forms(parser)


def run(args: argparse.Namespace) -> int:
    file, *others = args.file
    if others or len(args.value) > 1 or file.is_dir():
        from gapfit.cli.many.command import fit_files

        return fit_files(args)

    from gapfit.cli.fitting import fit_file, warn
    from gapfit.io.events import Events

    known = Events(args.events).of(file.stem, file) if args.events else []
    if args.events and not known:
        warn(f"{args.events} has no station named like {file.name}")
    fit_file(for_series(args, file, 0, known))
    return 0


def for_series(
    args: argparse.Namespace, file: Path, column: int = 0, known: Sequence[object] = ()
) -> argparse.Namespace:
    """The arguments of one series: one file, one value with its errors, and its `known` events."""
    if len(args.sigma) not in (0, len(args.value) or 1):
        raise InputError("give one ", Option("sigma"), " for each ", Option("value"), ", or none")
    own = {key: (getattr(args, key)[column:] or [None])[0] for key in ("value", "sigma")}
    if len(args.value) > 1:  # columns may witness each other, but none itself
        own["witness"] = [key for key in args.witness if key != own["value"]]
    return argparse.Namespace(**vars(args) | own | {"file": file, "known": known})


def side_files(args: argparse.Namespace) -> list[Path]:
    """Those that are read besides the records."""
    paths = [args.events, *(given[0] for given in (*args.regressor_file, *args.witness_file))]
    paths += [source.rpartition(":")[0] for source, _ in args.function]
    return [Path(path) for path in paths if path]


def _add_terms(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "terms (a constant is always fitted; all but --poly, --events and --epoch may be repeated)"
    ).add_argument
    add(
        "--poly", type=_count, default=0, metavar="N", help="a polynomial of degree N; 1 is a trend"
    )
    # Both go to one list, so that the results come in the order given.
    add(
        "--period",
        dest="cycles",
        action="append",
        default=[],
        type=lambda text: ("period", text),
        metavar="PERIOD",
        help="a sinusoid, such as 1y or 12.42h; with free:11y the period is fitted from there",
    )
    add(
        "--frequency",
        dest="cycles",
        action="append",
        type=lambda text: ("frequency", text),
        metavar="FREQUENCY",
        help="a sinusoid, such as 60Hz or 2/d, or free:60Hz",
    )
    add("--step", action="append", default=[], metavar="TIME", help="an offset from TIME on")
    add("--ramp", action="append", default=[], metavar="TIME", help="a change of slope at TIME")
    add(
        "--decay",
        action="append",
        default=[],
        nargs=2,
        metavar=("TIME", "TAU"),
        help="a relaxation from TIME on: logarithmic for a TAU such as 30d, or else exp:30d; "
        "with free:30d or exp:free:30d, TAU is fitted",
    )
    add(
        "--find",
        action="append",
        default=[],
        choices=("steps", "periods"),
        help="search for steps at unknown times, or for sinusoids of unknown periods",
    )
    add(
        "--false-alarm",
        type=float,
        metavar="CHANCE",
        help="of any false find in a record, for each kind of --find (default 0.01)",
    )
    add(
        "--function",
        action="append",
        default=[],
        nargs=2,
        metavar=("FILE.py:NAME", "STARTS"),
        help="your own f(t, **parameters), with starting values such as depth=0.01,time=3.2",
    )
    add("--regressor", action="append", default=[], metavar="COLUMN", help="a column of the file")
    add(
        "--regressor-file",
        action="append",
        default=[],
        nargs="+",
        metavar=("FILE", "KEY=VALUE"),
        help="a regressor from another file, matched by time; read it with such as value=3",
    )
    add(
        "--header-terms",
        action="store_true",
        help="the offsets, breaks and decays that the header of a .mom file lists",
    )
    add(
        "--events",
        type=Path,
        metavar="FILE",
        help="known steps, in lines of station,time; a station is the name of a file",
    )
    add("--epoch", metavar="TIME", help="where powers and phases count from (default: the middle)")


def _add_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "columns (a name, a position from 1, or an HDF5 dataset)"
    ).add_argument
    add("--time", metavar="COLUMN", help="the time; several as year,month,day; or none")
    add(
        "--value",
        action="append",
        default=[],
        metavar="COLUMN",
        help="the values to fit; repeat it for several series",
    )
    add(
        "--sigma",
        action="append",
        default=[],
        metavar="COLUMN",
        help="their errors, which are weighed with a fitted factor; one for each --value, in order",
    )
    add("--scale", type=float, default=1.0, metavar="FACTOR", help="multiply the values by this")
    add("--unit", metavar="UNIT", help="of the values after --scale, such as mm")
    add(
        "--time-unit",
        metavar="UNIT",
        help="of times that are numbers: s, h, d, year, mjd, jd, unix, gps, ...",
    )
    add("--fs", metavar="RATE", help="the sampling rate, in Hz or per --time-unit, or such as 24/d")


def _add_gaps(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "gaps (empty cells, NA, NaN and absent rows always are)"
    ).add_argument
    add(
        "--missing",
        action="append",
        default=[],
        metavar="VALUE",
        help="a number or word that marks a gap",
    )
    add("--flag", metavar="COLUMN", help="a column of quality flags, with --good or --bad")
    add(
        "--good",
        action="extend",
        default=[],
        type=_list,
        metavar="FLAGS",
        help="keep only these, as 0,1",
    )
    add("--bad", action="extend", default=[], type=_list, metavar="FLAGS", help="leave these out")
    add(
        "--exclude",
        action="append",
        default=[],
        nargs=2,
        metavar=("START", "END"),
        help="leave out an interval, ends included",
    )
    add(
        "--clip",
        type=_sigma,
        metavar="SIGMA",
        help="cut outliers whose whitened residual passes SIGMA",
    )
    add("--drop-incomplete", action="store_true", help="leave out rows that lack a regressor")
    add("--keep-markers", action="store_true", help="take numbers such as -999 for measurements")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fit and output").add_argument
    choices = [name for name, method in METHODS.items() if not method.needs_psd]
    add("--method", default=DEFAULT, choices=choices, help="default: %(default)s")
    add(
        "--noise",
        action="append",
        default=[],
        metavar="MODEL",
        help="spline (the default), or a sum such as white+powerlaw, white+flicker+randomwalk or "
        "ar:2; repeat it to compare models",
    )
    add(
        "--witness",
        action="append",
        default=[],
        metavar="COLUMN",
        help="a column that sees some of the same noise, which is then taken out; up to 8",
    )
    add(
        "--witness-file",
        action="append",
        default=[],
        nargs="+",
        metavar=("FILE", "KEY=VALUE"),
        help="a witness from another file, matched by time; read it with such as value=3",
    )
    add("--drift", action="store_true", help="let the level of the noise change in time")
    add("--predict", metavar="N", help="the next N samples, or a duration such as 30d")
    add("--seed", type=_count, default=0, help="of the method's random draws (default: 0)")
    add("--order", type=_count, metavar="N", help="of karma's autoregression (default: by AIC)")
    add("--max-iterations", type=_positive, metavar="N", help="raise it if a fit does not converge")
    add("--threads", type=_positive, default=1, metavar="N", help="default: 1")
    add(
        "--out", type=Path, metavar="FOLDER", help="write the fit, filled series, spectrum and plot"
    )
    add("--brief", action="store_true", help="write only the fit, its summary and its JSON")
    add("--json", action="store_true", help="print only JSON on standard output")


def _add_many(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("several files or values").add_argument
    add("--workers", type=_positive, default=1, metavar="N", help="processes (default: 1)")
    add("--separate", action="store_true", help="search each column for steps on its own")


def _add_forms(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "for a file that leaves a doubt (the error message says which)"
    ).add_argument
    add("--date-order", choices=DATE_ORDERS, help="of day, month and year in 01/02/03")
    add("--time-format", metavar="FORMAT", help="as for strptime, such as %%y%%m%%d")
    add("--timezone", metavar="ZONE", help="of local times, such as Europe/Paris")
    add("--repeats", choices=REPEATS, help="what to keep where a time is repeated")
    add("--snap", action="store_true", help="move each row to the nearest slot at the rate --fs")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the table of a FITS file")
    add("--delimiter", metavar="CHAR", help="between cells; also 'tab' or 'space'")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--skip", type=_count, default=0, metavar="N", help="pass over the first N lines")


def _list(text: str) -> list[str]:
    return text.split(",")


def _count(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
    return int(text)


def _positive(text: str) -> int:
    return _count(text, least=1)


def _sigma(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or float(text) < 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 2 up; 5 is usual")
    return float(text)
