"""The algebra of one noise on one window, behind `interface.py` and `solution.py`.

`choice.py` picks the backend and the length of its embedding. Outside this package only M-ECM names
a backend. "The paper" and its equation numbers are those of Baghi et al. (2016).

The modules share this notation:

- Σ is the covariance of the observed samples. The subscripts o and m mark observed and missing.
- C is the circulant covariance of the whole embedding, and Q = C⁻¹ is its precision.
- To fill a series is to replace its missing samples, and the padding, by their conditional mean.
- The energy of a series z is zᵀ Q z. Once z is filled, that is its χ².
- The random slope stands for the noise that is slower than the embedding (`spectral/embedding.py`).
- `extra` is the variance of each sample's own error, beyond the least of them (`values.py`).
- P = Σ⁻¹ − Σ⁻¹ X (Xᵀ Σ⁻¹ X)⁻¹ Xᵀ Σ⁻¹, for the design X, is the projection of REML.
"""
