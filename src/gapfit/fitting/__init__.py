"""The two loops of a fit.

`inner.py` alternates GLS with steps of the noise and of the nonlinear terms. `outer.py` lets the
searches change the outlier mask and the list of found terms. Both go on from the current `State`.
"""
