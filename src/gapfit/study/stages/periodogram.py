"""The periodograms that need no fit: of the complete record, and of its observed samples."""

from gapfit.noise.periodogram import Periodograms
from gapfit.study.stages.draws import Chunk, is_measured, write_row
from gapfit.study.store import Settings, create


def write_periodograms(path: str, settings: Settings, inputs: dict[str, str], draws: range) -> None:
    chunk = Chunk(settings, inputs, draws)
    periodograms = Periodograms(chunk.observed, chunk.bins, settings["fs"])
    with create(path) as file:
        for row, (complete, y) in enumerate(chunk.records()):
            if not is_measured(draws[row], settings["limit"]):
                break
            values = {
                "complete": periodograms.plain(complete),
                "observed": periodograms.lomb_scargle(y),
            }
            write_row(file, row, len(draws), values)
