"""A chain of channels on one embedding: the LDLᴴ factors of their cross-spectral matrix.

Channel c is filters H of the channels after it plus an innovation of its own, so at each frequency
the precision is Q = Tᴴ D⁻¹ T, where T = 1 − H is unit triangular. Transforms are (channels,
frequencies), and each method changes them in place.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats
from gapfit.covariance.numerics.fourier import frequencies
from gapfit.covariance.spectral.embedding import Embedding
from gapfit.covariance.witnesses.transfer import Channel, Transfer, responses


def filters_on(transfer: Transfer, size: int) -> Complexes:
    filters = transfer(frequencies(size, transfer.fs))
    filters[:, [0, -1]] = filters[:, [0, -1]].real  # as those of a real series are
    return filters


@dataclass(frozen=True, eq=False)
class Chain:
    embeddings: tuple[Embedding, ...]  # of the innovations
    filters: tuple[NDArray, ...]  # each (channels after it, frequencies)

    @classmethod
    def build(cls, channels: Sequence[Channel], size: int, fs: float) -> "Chain":
        return cls(
            tuple(Embedding.build(channel.spectrum, size, fs) for channel in channels),
            tuple(filters_on(channel.transfer, size) for channel in channels),
        )

    @classmethod
    def of_filters(cls, embeddings: Sequence[Embedding], filters: Sequence[Complexes]) -> "Chain":
        """The filters' values at the Nyquist frequency are made real, in place."""
        for rows in filters:
            rows[:, -1] = rows[:, -1].real
        return cls(tuple(embeddings), tuple(filters))

    def behind(self, embedding: Embedding, filters: Complexes) -> "Chain":
        """With one more channel in front."""
        chain = Chain((embedding, *self.embeddings), (filters, *self.filters))
        vars(chain)["rest"] = self  # with all that it has worked out
        return chain

    def __len__(self) -> int:
        return len(self.embeddings)

    @property
    def size(self) -> int:
        return self.embeddings[0].size

    @cached_property
    def rest(self) -> "Chain":
        return Chain(self.embeddings[1:], self.filters[1:])

    @cached_property
    def single(self) -> "Chain":
        """For transforms in single precision."""
        return Chain(self.embeddings, tuple(rows.astype(np.complex64) for rows in self.filters))

    def split(self, flat: NDArray) -> NDArray:
        return flat.reshape(len(self), -1)

    def _links(self) -> list[tuple[int, int, NDArray]]:
        return [
            (channel, source, row)
            for channel, rows in enumerate(self.filters)
            for source, row in enumerate(rows, start=channel + 1)
        ]

    def separate(self, transforms: NDArray) -> NDArray:
        """T: from the channels to their innovations."""
        for channel, source, row in self._links():
            transforms[channel] -= row * transforms[source]
        return transforms

    def mix(self, transforms: NDArray) -> NDArray:
        """T⁻¹."""
        for channel, source, row in reversed(self._links()):
            transforms[channel] += row * transforms[source]
        return transforms

    def separate_adjoint(self, transforms: NDArray) -> NDArray:
        for channel, source, row in reversed(self._links()):
            transforms[source] -= row.conj() * transforms[channel]
        return transforms

    def mix_adjoint(self, transforms: NDArray) -> NDArray:
        for channel, source, row in self._links():
            transforms[source] += row.conj() * transforms[channel]
        return transforms

    def mixed(self, flat: Complexes) -> Complexes:
        """Return the channels from their innovations end to end. The result may be a view."""
        return self.split(flat) if len(self) == 1 else self.mix(self.split(flat).copy())

    def gains(self, indices: slice) -> Floats:
        """The power that the first channel gets from a unit of each innovation."""
        return np.abs(responses([rows[:, indices] for rows in self.filters])) ** 2

    @cached_property
    def slope_gains(self) -> Floats:
        """The variance that the first channel's slope gets from a unit of each innovation's."""
        return self.gains(slice(1, 2))[:, 0]

    def with_all_slopes(self) -> "Chain":
        """A witness's random slope cannot be told from its own trend, so it is never taken out."""
        slopes = self.slope_gains @ [embedding.slope_variance for embedding in self.embeddings]
        first = Embedding(self.embeddings[0].eigenvalues, float(slopes))
        return self.rest.behind(first, self.filters[0])

    @cached_property
    def powers(self) -> tuple[Floats, ...]:
        """The eigenvalues of each channel taken alone."""
        own, *others = (embedding.eigenvalues for embedding in self.embeddings)
        if not others:
            return (own,)
        pairs = zip(self.gains(slice(None))[1:], others, strict=True)
        return sum((gain * power for gain, power in pairs), own), *self.rest.powers

    def stiffness(self) -> Floats:
        """The diagonal of Q."""
        diagonal = 1 / np.array([embedding.eigenvalues for embedding in self.embeddings])
        for channel, source, row in self._links():
            diagonal[source] += (row.real**2 + row.imag**2) / self.embeddings[channel].eigenvalues
        return diagonal

    def among(self, chosen: Sequence[int], size: int) -> "Chain":
        """The chain of the chosen channels given the others, on an embedding of another size."""
        count = len(self.embeddings[0].eigenvalues)
        nearest = np.rint(np.linspace(0, count - 1, size // 2 + 1)).astype(np.int64)
        rows = np.zeros((len(nearest), len(self), len(self)), np.complex128) + np.eye(len(self))
        for channel, source, row in self._links():
            rows[:, channel, source] = -row[nearest]
        for channel, embedding in enumerate(self.embeddings):
            rows[:, channel] /= np.sqrt(embedding.eigenvalues[nearest, None])
        rows = rows[:, : chosen[-1] + 1, chosen]
        root = np.asarray(rows if rows.shape[1] == len(chosen) else np.linalg.qr(rows, mode="r"))
        return Chain(
            tuple(Embedding(np.abs(root[:, c, c]) ** -2.0, 0.0) for c in range(len(chosen))),
            tuple(
                np.array(-root[:, c, c + 1 :].T / root[:, c, c], order="C")
                for c in range(len(chosen))
            ),
        )
