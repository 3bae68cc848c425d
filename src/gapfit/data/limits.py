"""What work on a record needs of memory, and what this process may have."""

import os
from contextlib import suppress
from pathlib import Path

from gapfit.errors import TooLargeError

MAX_SLOTS = 1_000_000_000
LONG = 5_000_000  # samples; past this, the checks and the outputs are those of a long record

# Bytes a sample at the peak, besides the record: for no column, and more for each column. They are
# the growth of resident memory with 2% lost, rounded down so as to refuse nothing that would fit.
_WORK = {
    "reml": (70, 4),
    "reml, whole": (350, 8),  # on the circle of twice the record
    "reml, drifting": (120, 4),
    "reml, with errors or witnesses": (300, 20),
    "mecm": (150, 18),
    "karma": (24, 24),
    "gls": (180, 4),
    "ols": (100, 16),
    "reading": (35, 0),
    "irregular times": (150, 0),
    "filling": (90, 0),
    "solving": (100, 8),
    "tables": (300, 8),  # with a row for each sample
    "simulating": (35, 0),
}
_PROGRAM = 200e6  # Python and the libraries
_SMALL = 20e6  # less than this is not worth a look at the limits
_ADVICE = "use a part of the record, or average it to a lower rate"
_CGROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def is_long(samples: int) -> bool:
    return samples > LONG


def memory_needed(work: str, samples: float, columns: int = 0) -> float:
    """In bytes, with y and the design. `work` is a method, or another key of the table above."""
    plain, each = _WORK.get(work, (0, 0))
    return _PROGRAM + float(samples) * (9 + plain + (8 + each) * columns)


def has_room(work: str, samples: float, columns: int = 0) -> bool:
    return memory_needed(work, samples, columns) <= memory_allowed()


def require_room(
    work: str, samples: float, columns: int = 0, *, doing: str = "", advice: str = _ADVICE
) -> None:
    """Refuse work that cannot fit in memory. `doing` words it, as in "fitting by reml"."""
    shape = f"{samples:,.0f} samples"
    shape += f", {columns:,} column{'s' * (columns > 1)}" if columns else ""
    needed = memory_needed(work, samples, columns) - _PROGRAM
    require_bytes(needed, f"{doing or work} ({shape})", advice)


def require_more_room(work: str, samples: int, columns: int, doing: str) -> None:
    """The same for work after a fit, which comes on top of all that the process holds by then."""
    plain, each = _WORK[work]
    if (more := samples * (plain + each * columns)) > _SMALL:
        require_bytes(more + max(_held() - _PROGRAM, samples * (9 + 8 * columns)), doing)


def require_bytes(size: float, doing: str, advice: str = _ADVICE) -> None:
    if size > _SMALL and _PROGRAM + size > (allowed := memory_allowed()):
        raise TooLargeError(
            f"{doing} needs about {_gigabytes(_PROGRAM + size)} of memory, but only "
            f"{_gigabytes(allowed)} is available: {advice}"
        )


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{2 if size < 1e10 else 1 if size < 1e11 else 0}f} GB"


def slot_limit() -> int:
    """The longest grid that we agree to build."""
    return int(min(MAX_SLOTS, memory_allowed() / (9 + _WORK["reml"][0])))


def memory_allowed() -> float:
    """In bytes: the least of the machine's, the control group's and the process's limit."""
    limits = _group_limits()
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits += [resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit > 0), default=float("inf"))


def _held() -> int:
    """The resident bytes that no file backs; 0 where that is not known."""
    with suppress(OSError):
        _, resident, shared, *_ = map(int, Path("/proc/self/statm").read_text().split())
        return (resident - shared) * os.sysconf("SC_PAGE_SIZE")
    return 0


def _group_limits() -> list[int]:
    """A container's limit is at the root, and a cluster job's on the way down to our own group."""
    groups = [("", "/")]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines())
        groups = [(kind, path) for _, kind, path in lines if kind in ("", "memory")]
    limits = []
    for kind, path in groups:
        own, name = Path(path.lstrip("/")), "memory.limit_in_bytes" if kind else "memory.max"
        for group in (own, *own.parents):
            with suppress(ValueError, OSError):
                limits.append(int((_CGROUPS / kind / group / name).read_text()))
    return limits
