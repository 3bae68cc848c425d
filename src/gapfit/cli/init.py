"""`gapfit init DIR`: write a study that is ready to run."""

import argparse
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

from gapfit.io.atomic import atomic_path

PAPER = "microscope"
FOLDERS = ("workflow", "profiles", "envs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="made if it does not exist")
    parser.add_argument(
        "--study",
        choices=list(_ready_studies()),
        default=PAPER,
        help="the ready study that becomes DIR/config.yaml (default: %(default)s, the paper's)",
    )


def run(args: argparse.Namespace) -> int:
    directory = args.directory.expanduser()
    copies = {directory / name: source for name, source in _study_files(args.study).items()}
    _refuse_to_overwrite(list(copies))
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(target) as scratch:
            shutil.copyfile(source, scratch)
    print(f"Wrote the {args.study} study. Edit its config.yaml, then run:")
    print(f"  cd {shlex.quote(str(directory))} && snakemake --cores all")
    if find_spec("snakemake") is None:
        print("Snakemake is not installed: install gapfit with its extra, [workflow].")
    return 0


def _home() -> Path:
    """Where the workflow is: inside an installed package, or at the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_study" if (package / "_study").is_dir() else package.parents[1]


def _ready_studies() -> dict[str, Path]:
    others = sorted((_home() / "workflow" / "studies").glob("*.yaml"))
    return {PAPER: _home() / "config.yaml", **{path.stem: path for path in others}}


def _study_files(study: str) -> dict[Path, Path]:
    """The source of each file of a study, by its place in the study."""
    home = _home()
    files = {Path("config.yaml"): _ready_studies()[study], Path("Snakefile"): home / "Snakefile"}
    for path in (path for folder in FOLDERS for path in sorted((home / folder).rglob("*"))):
        place = path.relative_to(home)
        if path.is_file() and not any(part.startswith((".", "__")) for part in place.parts):
            files[place] = path
    return files


def _refuse_to_overwrite(targets: list[Path]) -> None:
    taken = [path for path in targets if path.exists() or path.is_symlink()]
    folders = {folder for path in targets for folder in path.parents}
    taken += sorted(folder for folder in folders if folder.exists() and not folder.is_dir())
    if taken:
        others = f" and {len(taken) - 1} more files exist" if len(taken) > 1 else " exists"
        raise FileExistsError(f"{taken[0]}{others} already; nothing was written")
