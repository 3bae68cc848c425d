"""A design works through its rows in blocks, and must agree with algebra on the whole."""

import numpy as np
import pytest

from gapfit.data.design import Design

N = 900_000  # many blocks, and too long for five columns to be made in one group


@pytest.mark.parametrize("offset", [0.0, 1e3], ids=["by normal equations", "by QR"])
def test_blocks_agree_with_the_whole(offset):
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, N)
    units = np.array([1e-30, 1.0, 1e40, 3.0, 1.0])
    plain = np.column_stack([np.ones(N), t + offset, t**8, t > 0.9, rng.normal(size=N)])
    matrix, observed = plain * units, rng.random(N) > 0.1
    gaps = np.flatnonzero(~observed)
    matrix[gaps[-2:], 4] = np.nan, 1e30
    design = Design.build(matrix, observed)

    assert design.basis @ design.basis.T == pytest.approx(np.eye(5), abs=1e-10)
    assert not design.basis[:, gaps].any()
    y = np.where(observed, plain.sum(axis=1) + rng.normal(size=N), 0.0)
    coefficients, residuals = design.project(y)
    beta = np.linalg.lstsq(plain[observed], y[observed], rcond=None)[0]
    np.testing.assert_allclose(design.to_beta @ coefficients * units, beta, rtol=1e-8)
    np.testing.assert_allclose(residuals, (y - plain @ beta) * observed, atol=1e-9)

    whole = (plain * units @ design.to_beta).T
    whole[:, gaps[-2:]] = 0
    np.testing.assert_allclose([row.copy() for row in design.whole_columns()], whole, atol=1e-11)


def test_a_bad_value_in_a_late_block_is_named_by_its_own_row():
    matrix = np.ones((N, 2))
    matrix[N - 3, 1] = np.inf
    with pytest.raises(ValueError, match=f"'x1' is inf in row {N - 3}"):
        Design.build(matrix, np.ones(N, bool))
