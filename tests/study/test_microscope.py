"""The orbit model, and the bounds of the paper's Table I at full size."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from gapfit.methods.bounds import crlb, ols_covariance
from gapfit.study.plan import StudyPlan
from gapfit.study.stages import orbit
from gapfit.study.stages.noise import build_psd
from gapfit.study.stages.signal import build_signal
from gapfit.study.stages.window import build_window

ORBIT = orbit.Orbit(
    orbital_frequency=1.7e-4,
    spin_frequency=7.65e-4,
    eccentricity=0.005,
    inclination=98.2,
    perigee=90,
    anomaly=0,
    phase=-67.5,
)
TIME = np.arange(4000) * (20 / 1.7e-4 / 4000)  # 20 orbits, so that f_orb is Fourier bin 20


def test_a_circle_about_a_sphere_leaves_the_leading_terms(monkeypatch):
    monkeypatch.setattr(orbit, "J2", 0.0)
    design = replace(ORBIT, eccentricity=0, anomaly=25).design(TIME)
    angle = 2 * np.pi * 9.35e-4 * TIME - 3 * np.pi / 8
    leading = np.column_stack([np.cos(angle), np.cos(2 * angle), np.sin(2 * angle)])
    sizes = 0.5 * np.array([8.036, 1.5 * 1.1409e-6, 1.5 * 1.1409e-6])
    np.testing.assert_allclose(design / sizes, leading, atol=2e-4)


def test_eccentricity_and_oblateness_give_peaks_at_the_orbit_and_twice_it(monkeypatch):
    def peaks(model):
        return np.abs(np.fft.rfft(model.design(TIME)[:, 1]))[[20, 40]] * 2 / len(TIME)

    # ½ T_xx holds ¼ n² (a/r)³, which swings by 3e.
    assert peaks(ORBIT)[0] == pytest.approx(0.75 * 1.1409e-6 * 0.005, rel=0.01)
    circular = replace(ORBIT, eccentricity=0)
    assert peaks(circular)[0] < 1e-18 and peaks(circular)[1] > 1e-10
    monkeypatch.setattr(orbit, "J2", 0.0)
    assert peaks(circular)[1] < 1e-18


def test_the_field_is_the_derivative_of_the_potential():
    rate, spin, tilt, time = 1.7e-4, 7e-4, np.radians(98), np.linspace(0, 5000, 9)
    circular = orbit.Orbit(
        orbital_frequency=rate,
        spin_frequency=spin,
        eccentricity=0,
        inclination=98,
        perigee=0,
        anomaly=0,
        phase=180,
    )
    radius = np.cbrt(orbit.GM / (2 * np.pi * rate) ** 2)
    # Places in the orbital plane are complex numbers, with the ascending node on the real axis.
    place, x = radius * np.exp(2j * np.pi * rate * time), np.exp(-2j * np.pi * spin * time)

    def potential(dx, dz):
        position = place + 2000.0 * (dx + 1j * dz) * x
        r = np.abs(position)
        sin_latitude = np.sin(tilt) * position.imag / r
        zonal = orbit.J2 * (orbit.EARTH_RADIUS / r) ** 2 * (3 * sin_latitude**2 - 1) / 2
        return orbit.GM / r * (1 - zonal)

    differences = [
        (potential(1, 0) - potential(-1, 0)) / 4000,
        (potential(2, 0) - 2 * potential(0, 0) + potential(-2, 0)) / 4000**2,
        (potential(1, 1) - potential(1, -1) - potential(-1, 1) + potential(-1, -1)) / 4000**2,
    ]
    for column, field in zip(circular.design(time).T, differences, strict=True):
        limit = 2e-6 * np.abs(field).max()  # J2 is a part in a thousand
        np.testing.assert_allclose(2 * column, field - field.mean(), rtol=0, atol=limit)


def test_the_bounds_on_delta_are_those_of_table_one(repository, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = yaml.safe_load((repository / "config.yaml").read_text(encoding="utf-8"))
    works = StudyPlan(config, home=str(repository)).works
    design, psd = (
        build_signal(works[0].signal.settings).design,
        build_psd(works[0].noise.settings["noise"]),
    )
    published = {"complete": (0.96, 1.08), "periodic": (0.97, 4.13), "random": (1.05, 62.3)}
    for work in works[:3]:
        observed = build_window(work.experiment.settings)
        bound, ols = (f(design, observed, psd, fs=4.0)[0, 0] ** 0.5 for f in (crlb, ols_covariance))
        assert bound / 1e-15 == pytest.approx(published[work.experiment.name][0], rel=0.03)
        assert ols / 1e-15 == pytest.approx(published[work.experiment.name][1], rel=0.05)
