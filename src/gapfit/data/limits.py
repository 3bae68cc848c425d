"""What work on a record needs of memory, and what this process may have."""

from contextlib import suppress
from dataclasses import astuple, dataclass
from operator import add
from pathlib import Path

from gapfit.errors import TooLargeError

MAX_GRID_POINTS = 1_000_000_000
LONG = 5_000_000  # samples; past this, the checks and the outputs are those of a long record

_PROGRAM = 350e6  # Python, the libraries and numba's compiler
_RESERVED = 300e6  # of address space, that libraries take without using it once they are loaded
_SMALL = 20e6  # less than this is not worth a look at the limits
_ADVICE = "use a part of the record, or average it to a lower rate"
_CGROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


@dataclass(frozen=True)
class Need:
    """The bytes a sample that some work takes at its peak, besides the record.

    `cached` is for what a short record keeps to save time. It stops growing where one is long.
    """

    plain: float
    per_column: float = 0.0
    cached: float = 0.0

    def bytes(self, samples: float, columns: int = 0) -> float:
        each = self.plain + self.per_column * columns
        return float(samples) * each + min(samples, LONG) * self.cached

    def __add__(self, other: "Need") -> "Need":
        return Need(*map(add, astuple(self), astuple(other)))

    def __mul__(self, count: int) -> "Need":
        return Need(*(count * part for part in astuple(self)))


_RECORD, _LEAST_FIT = Need(9, 8), Need(80)


def is_long(samples: int) -> bool:
    return samples > LONG


def total_bytes(need: Need, samples: float, columns: int = 0) -> float:
    """Return what a process needs that holds the record and nothing else."""
    return _PROGRAM + (need + _RECORD).bytes(samples, columns)


def require_room(
    need: Need, samples: float, columns: int = 0, *, doing: str, advice: str = _ADVICE
) -> None:
    """Refuse work on a record that cannot fit in memory. `doing` words it, as in "fitting"."""
    shape = f"{samples:,.0f} samples"
    shape += f", {columns:,} column{'s' * (columns > 1)}" if columns else ""
    if (size := need.bytes(samples, columns)) > _SMALL:
        # The process may hold the record already, and other data besides.
        total = max(total_bytes(need, samples, columns), size + _held())
        require_bytes(total - _PROGRAM, f"{doing} ({shape})", advice)


def require_bytes(size: float, doing: str, advice: str = _ADVICE) -> None:
    if size > _SMALL and _PROGRAM + size > (allowed := memory_allowed()):
        raise TooLargeError(
            f"{doing} needs about {_gigabytes(_PROGRAM + size)} of memory, but only "
            f"{_gigabytes(max(allowed, 0))} is available: {advice}"
        )


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{2 if size < 1e10 else 1 if size < 1e11 else 0}f} GB"


def grid_point_limit() -> int:
    """Return the length of the longest grid that we agree to build."""
    return int(min(MAX_GRID_POINTS, memory_allowed() / _LEAST_FIT.bytes(1)))


def memory_allowed() -> float:
    """Return the resident bytes that the machine, the control group and the process's limits allow.

    A limit on address space also counts what is mapped but not resident, so it allows that less.
    """
    import psutil

    used = psutil.Process().memory_info()
    limits: list[float] = [psutil.virtual_memory().total, *_group_limits()]
    with suppress(ImportError):
        import resource

        for kind, mapped in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) > 0:
                limits.append(limit - max(getattr(used, mapped, 0) - used.rss, 0) - _RESERVED)
    return min(limits)


def _held() -> int:
    """Return the resident bytes that no file backs."""
    import psutil

    used = psutil.Process().memory_info()
    return used.rss - getattr(used, "shared", 0)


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
