"""The periodograms that need no fit: of the complete record, and of its observed samples."""

from gapfit.noise.periodogram import Periodograms
from gapfit.study.stages.draws import Chunk, create_rows, is_measured
from gapfit.study.store import Settings


def write_periodograms(path: str, settings: Settings, inputs: dict[str, str], draws: range) -> None:
    chunk = Chunk(settings, inputs, draws)
    periodograms = Periodograms(chunk.observed, chunk.bins, settings["fs"])
    with create_rows(path, draws) as rows:
        for row, (complete, y) in enumerate(chunk.records()):
            if not is_measured(draws[row], settings["limit"]):
                break
            values = {
                "complete": periodograms.plain(complete),
                "observed": periodograms.lomb_scargle(y),
            }
            rows.put(row, values)
