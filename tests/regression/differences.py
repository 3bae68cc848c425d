"""How far the results of a fit lie from the stored ones, and how far they may."""

import numpy as np

EXACT = ("converged", "steps", "sinusoids", "cuts", "lines")

# A shift is in stored standard errors. A ratio is given as its distance from 1.
TOLERANCES = {
    "estimate shift": 0.05,
    "width ratio": 0.05,
    "stderr ratio": 0.05,
    # The noise's parameters feel the random probes of the likelihood, and another seed has
    # moved those of a long record by 0.4 errors.
    "noise shift": 0.5,
    "noise width ratio": 0.15,
    "psd ratio": 0.10,  # 5% in amplitude, as for the widths
    "level ratio": 0.05,
    "fill shift": 0.1,
    "fill error ratio": 0.05,
    "prediction shift": 0.1,
    "prediction error ratio": 0.05,
    "transfer shift": 0.3,
    "transfer error ratio": 0.15,
}


def largest(values):
    """Return the value that is farthest from 0, with its sign. NaN counts as the farthest."""
    return float(values[np.argmax(abs(values))]) if values.size else 0.0


def shift(new, old):
    """Compare rows of (value, error, ...). A value with an infinite error may be anything."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return largest(np.where(new[:, 0] == old[:, 0], 0, (new[:, 0] - old[:, 0]) / old[:, 1]))


def ratio(new, old):
    new, old = np.asarray(new, float), np.asarray(old, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return largest(np.where(new == old, 0, new / old - 1))


def mismatches(new, old):
    """Return a text for each of the names, finds and cuts that differ."""
    pairs = {key: (new[key], old[key]) for key in EXACT}
    pairs |= {key: (list(new[key]), list(old[key])) for key in ("params", "noise_params")}
    return [f"{key}: {now}, not {then}" for key, (now, then) in pairs.items() if now != then]


def differences(new, old):
    """Return the largest difference of each kind in TOLERANCES, over the rows that both have."""
    found = {key + " ratio": ratio(new[key], old[key]) for key in ("psd", "level")}

    def shared_rows(key):
        names = [name for name in old[key] if name in new[key]]
        return (np.reshape([side[key][name] for name in names], (-1, 4)) for side in (new, old))

    now, then = shared_rows("params")
    found["estimate shift"] = shift(now, then)
    found["stderr ratio"] = ratio(now[:, 1], then[:, 1])
    found["width ratio"] = ratio(now[:, 3] - now[:, 2], then[:, 3] - then[:, 2])
    now, then = shared_rows("noise_params")
    found["noise shift"] = shift(now, then)
    found["noise width ratio"] = ratio(now[:, 3] - now[:, 2], then[:, 3] - then[:, 2])
    for key, word in (("fills", "fill"), ("predictions", "prediction"), ("transfer", "transfer")):
        now, then = (np.reshape(side.get(key, []), (-1, 2)) for side in (new, old))
        found[f"{word} shift"] = shift(now, then)
        found[f"{word} error ratio"] = ratio(now[:, 1], then[:, 1])
    return found


def faults(new, old):
    """Return a text for each way in which the results differ by more than they may."""
    return mismatches(new, old) + [
        f"{kind} {value:+.3f}"
        for kind, value in differences(new, old).items()
        if not abs(value) <= TOLERANCES[kind]
    ]
