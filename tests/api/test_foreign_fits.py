"""A saved fit holds all of its data."""

import h5py
import numpy as np
import pytest

import gapfit


@pytest.mark.parametrize("kind", ["link", "external", "virtual"])
def test_a_fit_that_points_to_another_file_is_refused(tmp_path, kind):
    path, other = tmp_path / "fit.h5", str(tmp_path / "other.h5")
    gapfit.fit(np.random.default_rng(0).standard_normal(200), np.ones(200), method="ols").save(path)
    with h5py.File(other, "w") as file:
        file["y"] = np.zeros(200)
    with h5py.File(path, "r+") as file:
        if kind == "link":
            file["more"] = h5py.ExternalLink(other, "y")
        elif kind == "external":
            file.create_dataset("more", (200,), "f8", external=[(other, 0, 1600)])
        else:
            layout = h5py.VirtualLayout((200,), "f8")
            layout[:] = h5py.VirtualSource(other, "y", (200,))
            file.create_virtual_dataset("more", layout)
    with pytest.raises(ValueError, match="'more' is stored elsewhere"):
        gapfit.load(path)
