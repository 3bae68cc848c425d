# Do the error bars hold under other noise models than the spline? Time counts samples.
# gapfit's manual lists every setting, on its page "Your own study".

name: noise_models
title: Calibration of the noise models
seed: 5
draws: 200
chunk: 200

# What a case does not set, it takes from here.
samples: 3000
noise:
  components:
    white: &white {type: power_law, level: 2, exponent: 0}  # unit variance
    flicker: &flicker {type: power_law, level: 0.2, exponent: -1}
  oversample: 64  # red noise is the start of a much longer series
signal:
  line: {type: polynomial, degree: 1, scale: 1000, names: [constant, trend], coefficients: [1, 2]}
  wave: {type: sinusoid, period: 365.25, names: [cosine, sine], coefficients: [1, -1]}
  step: {type: step, time: 1800, coefficients: [3]}
methods:
  gls: {}
  named: {type: reml, noise: white+powerlaw}
measure:
  periodograms: 0
  fills: 20  # draws in which the fill's errors meet the withheld samples

cases:
  flicker:
    window: &short {type: random, fraction: 0.1, length: 2}
  flicker, 40% lost:
    window: {type: random, fraction: 0.4, length: 10}
  flicker and a weak walk:
    noise:
      components:
        white: *white
        flicker: *flicker
        walk: {type: power_law, level: 5.0e-5, exponent: -2}
      oversample: 64
    methods:
      gls: {}
      named: {type: reml, noise: white+flicker+randomwalk}
    window: *short

  steady, fitted as drifting:
    methods:
      gls: {}
      reml: {}
      drifting: {type: reml, drift: true}
    window: *short
  louder in winter:
    noise:
      components: {white: *white, flicker: *flicker}
      oversample: 64
      louder: {factor: 3, known: true, window: {type: periodic, period: 365.25, duration: 120}}
    methods: &drifting
      gls: {}
      drifting: {type: reml, drift: true}
    window: *short
  louder for a while:
    noise:
      components: {white: *white, flicker: *flicker}
      oversample: 64
      louder: {factor: 3, known: true, window: {type: periodic, period: 3000, duration: 1000}}
    methods: *drifting
    window: *short
  louder in bursts:
    noise:
      components: {white: *white, flicker: *flicker}
      oversample: 64
      louder: {factor: 3, known: true, window: {type: random, fraction: 0.2, length: 60}}
    methods: *drifting
    window: *short

  errors that vary fivefold:
    noise:
      components: {flicker: *flicker}
      oversample: 64
      errors: {low: 1, high: 5, scale: 0.5}
    methods:
      gls: {}
      reml: {}
      errors: {type: reml, errors: true}
      named: {type: reml, errors: true, noise: powerlaw}
    window: *short
  errors beside a resonance:
    noise:
      components:
        white: *white
        peak: {type: resonance, level: 3, frequency: 0.05, quality: 5}
      errors: {low: 1, high: 5}
    methods:
      gls: {}
      errors: {type: reml, errors: true}
    window: {type: random, fraction: 0.3, length: 10}
