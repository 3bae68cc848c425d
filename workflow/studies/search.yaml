# Searches for unknown steps and sinusoids, and nonlinear terms: what is found, what is found
# falsely, and whether the intervals hold. Read the tables `finds`, `told` and `regression`.
# gapfit's manual lists every setting, on its page "Your own study".

name: search
title: Unknown steps, unknown sinusoids and nonlinear terms
seed: 13
draws: 50
chunk: 25

samples: 1000
noise: &flicker
  components:
    white: &white {type: power_law, level: 2}
    flicker: {type: power_law, level: 0.1, exponent: -1}
  oversample: 16
signal: &line
  line: &trend {type: polynomial, degree: 1, origin: 500, scale: 1000, names: [level, trend]}
methods:  # a chance of 5%, so that few draws can test it
  reml: {find: [steps, periods], false_alarm: 0.05}
measure: {periodograms: 0}
tables: [finds, told]
figures: []

cases:
  # Noise alone, in which every find is false.
  white, random:
    window: &random {type: random, fraction: 0.2, length: 2}
    noise: &just_white {components: {white: *white}}
  white, nights:
    window: &nights {type: periodic, period: 24, length: 10}
    noise: *just_white
  flicker, random: {window: *random}
  flicker, nights: {window: *nights}
  walk, random:
    window: *random
    noise: &walk
      components: {white: *white, walk: {type: power_law, level: 0.001, exponent: -2}}
      oversample: 16
  walk, nights: {window: *nights, noise: *walk}
  resonant, random:
    window: *random
    noise: &resonant
      components: {white: *white, resonance: {level: 1, frequency: 0.08, quality: 10}}
  resonant, nights: {window: *nights, noise: *resonant}

  # Ten years of daily positions, in mm.
  stations:
    samples: 3653
    window: {type: random, fraction: 0.05, length: 1}
    signal:
      line: {type: polynomial, degree: 1, origin: 1826, scale: 365.25, names: [level, trend]}
      annual: {type: sinusoid, period: 365.25, coefficients: [2, -1]}
      semiannual: {type: sinusoid, period: 182.625, coefficients: [0.5, 0.3]}
    unmodelled:
      random_steps: {count: [1, 5], size: [2, 8], apart: 30}
    methods:
      search: {type: reml, find: [steps]}
      told: {type: reml, told: true}

  # Of a size that a search which knows the PSD finds in about 95% of records.
  sinusoid:
    samples: 2000
    window: {type: random, fraction: 0.1, length: 2}
    unmodelled:
      random_sinusoids: {frequency: [0.01, 0.45], snr: 6.8}
    methods:
      search: {type: reml, find: [periods]}
      known PSD: {type: gls, find: [periods]}

  # Nonlinear terms, each from a rough start.
  frequency:
    window: *nights
    methods: &plain {reml: {}}
    signal:
      line: *trend
      wave: {type: sinusoid, period: 17.3, free: true, start: 18, coefficients: [0.5, 0.2]}
  decay:
    window: *random
    methods: *plain
    signal:
      line: *trend
      slip: {type: decay, time: 300, tau: 30, free: true, start: 100, coefficients: [4]}
  transit:
    window: *random
    methods: *plain
    signal:
      line: *trend
      transit:
        type: function
        file: search_transit.py
        function: trapezoid
        parameters: {depth: 5, time: 600.3, width: 60, ingress: 15}
        start: {depth: 1, time: 620, width: 40, ingress: 10}
