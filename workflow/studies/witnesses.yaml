# Does reml take out what witnesses explain, and do its errors hold? gls knows the true joint
# covariance. gapfit's manual lists every setting, on its page "Your own study".

name: witnesses
title: Calibration of reml with witnesses
seed: 15
draws: 400
chunk: 20

# What a case does not set, it takes from here. Time counts samples.
samples: 2000
signal:
  line: {type: polynomial, degree: 1, scale: 1000, names: [constant, trend], coefficients: [1, 2]}
  slow: {type: sinusoid, period: 183, names: [slow_cos, slow_sin], coefficients: [1, -1]}
  fast: {type: sinusoid, period: 9.3, names: [fast_cos, fast_sin], coefficients: [1, -1]}
  step: {type: step, time: 1200, coefficients: [3]}
methods:
  gls: {}
  reml: {witnesses: true}
measure:
  periodograms: 0
  fills: 4

# The witness reaches the series late, and through a low-pass. The series' own noise is white, so
# the coherence falls with frequency. A case is named for its range, from f = 0.5 down to 0.005.
noise: &moderate
  components: {own: {type: power_law, level: 0.25}}
  oversample: 64
  witnesses:
    thermometer: &apart
      components: &flicker
        white: {type: power_law, level: 2}
        flicker: {type: power_law, level: 0.02, exponent: -1}
      coupling: {delay: 20, corner: 0.12}
      window: {type: random, fraction: 0.1, length: 4}

cases:
  0.5 to 0.96, gaps apart:
    window: &gaps {type: random, fraction: 0.1, length: 4}
  0.5 to 0.96, gaps shared:
    noise:
      <<: *moderate
      witnesses: &shared
        thermometer: {<<: *apart, window: {type: complete}, shares_gaps: true}
    window: *gaps
  0.98 to 0.999, gaps apart:
    noise: &high
      <<: *moderate
      components: {own: {type: power_law, level: 0.005}}
    window: *gaps
  0.98 to 0.999, gaps shared:
    noise: {<<: *high, witnesses: *shared}
    window: *gaps

  two coherent witnesses:
    noise:
      components:
        own: {type: power_law, level: 0.1}
        flicker: {type: power_law, level: 0.002, exponent: -1}
      oversample: 64
      witnesses:
        thermometer: *apart
        barometer:
          components: {own: {type: power_law, level: 1}}
          follows: {thermometer: {gain: 0.8, delay: 2}}
          coupling: {gain: -0.7, delay: 16}
          window: {type: random, fraction: 0.1, length: 100}
    window: *gaps

  a useless witness:
    noise:
      components: *flicker
      oversample: 64
      witnesses:
        thermometer: {<<: *apart, coupling: false}
    methods:
      gls: {}
      reml: {witnesses: true}
      alone: {type: reml}
    window: *gaps

tables: [calibration, coupling]
figures: [calibration]
