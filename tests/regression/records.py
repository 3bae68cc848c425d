"""Named, seeded records that take in every feature of a fit, and every pair of features.

The data come from numpy alone, so they cannot change with gapfit. What a search should find is
planted far above its threshold, so a right fit makes the same finds with any random numbers.
"""

import zlib

import numpy as np

import gapfit
from gapfit import noise, terms

PERIOD = 50.0  # of the known sinusoid, in samples


def white(f):
    return np.full(np.shape(f), 2.0)


def flicker(f):
    return 2 + 0.05 / f


def walk(f):
    return 2 + 0.02 / (2 * np.sin(np.pi * f)) ** 2


def resonance(f):
    return 1 + 60 / (1 + ((f - 0.11) / 0.004) ** 2)


def valley(f):
    """Gaps leak the power of the high frequencies into the low ones, and mask those."""
    return 1e-3 * (1 + 1e-3 / f + (f / 0.03) ** 4)


def autoregressive(f):
    z = np.exp(-2j * np.pi * f)
    return 2 / abs(1 - 0.9 * z + 0.3 * z**2) ** 2


def coloured(rng, psd, n):
    """Return the first n samples of Gaussian noise with this PSD, made on a far longer circle."""
    size = 16 * n
    gain = np.sqrt(psd(np.fft.rfftfreq(size)[1:]) / 2)
    return np.fft.irfft(np.fft.rfft(rng.normal(size=size)) * np.r_[0, gain], size)[:n]


def dip(t, depth, time, width):
    return -depth * np.exp(-(((t - time) / width) ** 2))


def knee(f, level, corner):
    return level * (1 + corner / f)


def missing_samples(rng, gaps, n):
    """Return a mask that is true in the gaps."""
    t, chance = np.arange(n), rng.random(n)
    return {
        "none": np.zeros(n, bool),
        "mixed": (chance < 0.08) | (abs(t - 0.82 * n) < 0.02 * n),
        "heavy": chance < 0.5,
        "campaigns": (t > 0.2 * n) & (t < 0.8 * n),
        "nightly": t % 24 >= 14,
        "pairs": chance[t // 2] < 0.3,
    }[gaps]


class Record:
    """A trend and a sinusoid in noise. Each feature is a method that adds to the data and model."""

    def __init__(self, seed, n=1500, colour=flicker, gaps="mixed", **options):
        self.rng = np.random.default_rng(seed)
        self.n, self.t = n, np.arange(n)
        self.missing = missing_samples(self.rng, gaps, n)
        self.scatter = coloured(self.rng, colour, n)
        self.signal = 1 + 3 * self.t / n + 0.8 * np.cos(2 * np.pi * self.t / PERIOD - 1)
        self.design = [terms.Polynomial(1), terms.Sinusoid(period=PERIOD, name="known")]
        self.options = options
        self.ahead = None  # the next rows, for a design that is a matrix

    @property
    def y(self):
        return np.where(self.missing, np.nan, self.signal + self.scatter)

    def fit(self):
        return gapfit.fit(self.y, self.design, **self.options)

    def _add_model(self, model):
        earlier = self.options.get("noise")
        self.options["noise"] = model if earlier is None else earlier + model

    def _observed_grid_point(self, share):
        """Return the grid point at this share of the record, and close the gaps round that grid
        point."""
        grid_point = int(share * self.n)
        self.missing[grid_point - 3 : grid_point + 4] = False
        return grid_point

    def matrix(self):
        t = np.arange(self.n + 30)
        phase = 2 * np.pi * t / PERIOD
        columns = np.column_stack([t**0, t / self.n, np.cos(phase), np.sin(phase)])
        self.design, self.ahead = columns[: self.n], columns[self.n :]

    def events(self):
        step, ramp, decay = (self._observed_grid_point(share) for share in (0.2, 0.45, 0.7))
        self.signal += 2 * (self.t >= step) + 0.004 * np.maximum(self.t - ramp, 0)
        self.signal += np.log1p(np.maximum(self.t - decay, 0) / 30)
        self.design += [terms.Step(step), terms.Ramp(ramp), terms.Decay(decay, 30)]

    def line(self):
        self.signal += 1.5 * np.cos(2 * np.pi * 0.2137 * self.t)

    def named(self):
        self._add_model(noise.White() + noise.PowerLaw())

    def errors(self):
        sigma = self.rng.uniform(0.3, 1.5, self.n)
        self.scatter += self.rng.normal(0, 1.3 * sigma)
        self._add_model(noise.Errors(sigma))

    def drifting(self, level=None):
        self.scatter *= np.where(self.t < 0.2 * self.n, 2.5, 1.0) if level is None else level
        model = self.options.get("noise")
        self.options["noise"] = noise.Drifting() if model is None else noise.Drifting(model)

    def seasons(self):
        self.drifting(np.exp(0.6 * np.sin(2 * np.pi * self.t / 365)))

    def wandering(self):
        self.drifting(np.exp(np.cumsum(self.rng.normal(0, 0.03, self.n))))

    def bursts(self):
        self.drifting(np.where(self.rng.random(self.n // 60 + 1)[self.t // 60] < 0.2, 3.0, 1.0))

    def steady(self):
        self.drifting(1.0)

    def coupled(self, filters=([0, 0, 0, 0.8, 0.5, 0.2],)):
        witnesses = []
        for taps in filters:
            source = coloured(self.rng, flicker, self.n + len(taps) - 1)
            self.scatter += np.convolve(source, taps, "valid")
            lost = self.rng.random(self.n) < 0.03
            witnesses.append(np.where(lost, np.nan, 20 + source[-self.n :]))
        self._add_model(noise.Coupled(np.column_stack(witnesses)))

    def twice_coupled(self):
        self.coupled(([0, 0, 0, 0.8, 0.5, 0.2], [-1.0, 0.3]))

    def uselessly_coupled(self):
        self.coupled(([0.0],))

    def outliers(self):
        for share, size in ((0.24, 25), (0.51, -30), (0.93, 22)):
            self.signal[self._observed_grid_point(share)] += size
        self.design.append(terms.Outliers())

    # The low chance of a false alarm keeps chance finds, which are marginal, out of the cases.
    def steps(self):
        for share, size in ((0.31, 14), (0.73, -12)):
            self.signal += size * (self.t >= self._observed_grid_point(share))
        self.design.append(terms.UnknownSteps(false_alarm=0.001))

    def sinusoids(self):
        self.signal += 2 * np.cos(2 * np.pi * self.t / 13.7 + 0.4)
        self.design.append(terms.UnknownSinusoids(false_alarm=0.001))

    def frequency(self):
        self.signal += 1.5 * np.cos(2 * np.pi * self.t / 7.3 + 2)
        self.design.append(terms.Sinusoid(period=7.31, free=True, name="free"))

    def decay(self):
        start = self._observed_grid_point(0.4)
        self.signal += 12 * -np.expm1(-np.maximum(self.t - start, 0) / 25)
        self.design.append(terms.Decay(start, 40, shape="exp", free=True))

    def function(self):
        time = 0.6 * self.n
        self.signal += dip(self.t, 8, time, 15)
        self.design.append(terms.Function(dip, depth=1, time=time - 8, width=10))


def seed_of(name):
    return zlib.crc32(name.encode())


def case(features="", **settings):
    """Return a function from a seed to the records and fits of a case, by the series' suffix."""

    def run(seed):
        record = build(seed, features, **settings)
        return {"": (record, record.fit())}

    return run


def build(seed, features, **settings):
    record = Record(seed, **settings)
    for feature in features.split():
        getattr(record, feature)()
    return record


def joint(features, **settings):
    """Like `case`, for three series that share the times of their steps."""

    def run(seed):
        records = {
            name: build([seed, index], features, **settings)
            for index, name in enumerate(("east", "north", "up"))
        }
        fits = gapfit.fit_many(
            {name: record.y for name, record in records.items()},
            {name: record.design for name, record in records.items()},
            noise={name: record.options.get("noise") for name, record in records.items()},
            joint=True,
        )
        return {f":{name}": (record, fits[name]) for name, record in records.items()}

    return run


FLICKER_AND_WALK = (
    noise.White() + noise.PowerLaw(1, name="flicker") + noise.PowerLaw(2, name="walk")
)

CASES = {
    # Methods
    "ols": case("matrix", method="ols"),
    "ols-known-psd": case(method="ols", psd=flicker),
    "gls": case("events", method="gls", psd=flicker),
    "karma": case(colour=autoregressive, method="karma"),
    # M-ECM's errors vary by 20% with its seed, so its two cases also pin its random numbers.
    "mecm": case("matrix", n=2000, method="mecm"),
    "gls-outliers-steps-sinusoids": case("outliers steps sinusoids", method="gls", psd=flicker),
    "karma-outliers-frequency": case("outliers frequency", colour=autoregressive, method="karma"),
    "mecm-steps-decay": case("steps decay", method="mecm"),
    # The spline, in awkward noise and gaps
    "spline": case("events", n=4000),
    "spline-complete": case(gaps="none"),
    "spline-half-lost": case(n=3000, gaps="heavy"),
    "spline-walk": case(n=3000, colour=walk),
    "spline-line": case("line", n=3000),
    "spline-resonance": case(n=4000, colour=resonance),
    "spline-campaigns": case(n=3000, gaps="campaigns"),
    "spline-nightly": case(n=3000, gaps="nightly"),
    "spline-masked-band": case(n=2000, colour=valley, gaps="pairs"),
    # Named models
    "white": case(colour=white, noise=noise.White()),
    "powerlaw": case(colour=lambda f: f**-0.8, noise=noise.PowerLaw()),
    "named": case("named", n=3000),
    "named-walk": case(n=3000, colour=walk, noise=FLICKER_AND_WALK),
    "named-campaigns": case("named", n=3000, gaps="campaigns"),
    "autoregression": case(colour=autoregressive, noise=noise.Autoregression(2)),
    "psd-function": case(noise=noise.Function(knee, level=1, corner=0.1)),
    # Errors of each sample, drifting noise and witnesses
    "errors": case("errors"),
    "errors-powerlaw": case("errors", colour=lambda f: 0.2 / f, noise=noise.PowerLaw()),
    "drifting-jump": case("drifting"),
    "drifting-seasons": case("seasons", n=3000),
    "drifting-wandering": case("wandering", n=2000),
    "drifting-bursts": case("bursts", n=2000),
    "drifting-steady": case("steady"),
    "drifting-named": case("named drifting"),
    "drifting-errors": case("errors drifting"),
    "coupled": case("coupled"),
    "coupled-twice": case("twice_coupled", n=1000),
    "coupled-useless": case("uselessly_coupled", n=1000),
    "coupled-named": case("named coupled"),
    # Searches and nonlinear terms, alone and with each other
    "outliers": case("outliers"),
    "steps": case("steps"),
    "sinusoids": case("sinusoids"),
    "frequency": case("frequency"),
    "decay": case("decay"),
    "function": case("function"),
    "outliers-steps": case("outliers steps"),
    "outliers-sinusoids": case("outliers sinusoids"),
    "steps-sinusoids": case("steps sinusoids"),
    "outliers-nonlinear": case("outliers frequency decay function"),
    "steps-frequency-decay": case("steps frequency decay", n=1000),
    "steps-function": case("steps function", n=1000),
    "sinusoids-nonlinear": case("sinusoids frequency decay function", n=1000),
    # Each of those under each kind of noise
    "named-outliers-steps": case("named outliers steps", n=1000),
    "named-sinusoids": case("named sinusoids", n=1000),
    "named-nonlinear": case("named frequency decay function", n=1000),
    "errors-outliers": case("errors outliers", n=1000),
    "errors-steps": case("errors steps", n=1000),
    "errors-sinusoids": case("errors sinusoids", n=1000),
    "errors-nonlinear": case("errors frequency decay function", n=1000),
    "drifting-outliers": case("drifting outliers", n=1000),
    "drifting-steps": case("drifting steps", n=1000),
    "drifting-sinusoids": case("drifting sinusoids", n=1000),
    "drifting-nonlinear": case("drifting frequency decay function", n=1000),
    "coupled-outliers": case("coupled outliers", n=1000),
    "coupled-steps": case("coupled steps", n=1000),
    "coupled-sinusoids": case("coupled sinusoids", n=1000),
    "coupled-nonlinear": case("coupled frequency decay function", n=1000),
    "joint-steps": joint("steps", n=1000),
    "joint-named-outliers": joint("named steps outliers", n=1000),
    "everything": case("named errors drifting outliers steps sinusoids frequency decay function"),
    # Short and long records
    "short-spline": case(n=150),
    "short-white": case(n=100, colour=white, noise=noise.White()),
    "short-named": case("named", n=300),
    "short-errors": case("errors", n=300),
    "short-outliers-steps": case("outliers steps", n=400),
    "long-spline": case("line", n=120_000),
    "long-named": case("named", n=120_000),
}


def run(name):
    """Return the record and the fit of each series of a case, by a name of its own."""
    return {name + suffix: pair for suffix, pair in CASES[name](seed_of(name)).items()}
