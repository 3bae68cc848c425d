# Do the error bars of reml hold? Six kinds of noise, with short, long and periodic gaps, up to 70%
# missing, in records of 500 to 20,000 samples; and then records that hide part of their spectrum,
# noise that is not steady, a nonlinear term, and records that tempt a search for steps.
# gapfit's manual lists every setting, on its page "Your own study".

name: calibration
title: Calibration of reml on other records
seed: 4
draws: 400
chunk: 400

# What a case does not set, it takes from here. Time counts samples.
samples: 2500
noise:
  components:
    white: &white {type: power_law, level: 2, exponent: 0}  # unit variance
signal:
  <<: &terms
    line: {type: polynomial, degree: 1, scale: 1000, names: [constant, trend], coefficients: [1, 2]}
    wave: {type: sinusoid, period: 37.3, names: [cosine, sine], coefficients: [1, -1]}
  step: {type: step, time: 1500, coefficients: [3]}
methods:
  gls: {}
  reml: {}
measure:
  periodograms: 0
  fills: 40  # draws in which the fill's errors and a conditional draw meet the withheld samples

cases:
  white, short gaps:
    window: &short {type: random, fraction: 0.1, length: 2}
  white, 500 samples, 70% lost:
    samples: 500
    signal: &signal500 {<<: *terms, step: {type: step, time: 300, coefficients: [3]}}
    window: &most {type: random, fraction: 0.7, length: 5}

  blue, short gaps:
    noise: &blue
      components:
        white: *white
        blue: {type: power_law, level: 8000, exponent: 2}
    window: *short
  blue, periodic gaps:
    noise: *blue
    window: &periodic {type: periodic, period: 100, length: 15}

  flicker, short gaps:
    noise: &flicker
      components:
        white: *white
        flicker: {type: power_law, level: 0.2, exponent: -1}
      oversample: 64  # red noise is the start of a much longer series
    window: *short
  flicker, 500 samples:
    samples: 500
    signal: *signal500
    noise: *flicker
    window: *short
  flicker, 70% lost:
    samples: 7000
    signal: {<<: *terms, step: {type: step, time: 4200, coefficients: [3]}}
    noise: *flicker
    window: *most
  flicker, 20,000 samples, long gaps:
    samples: 20000
    signal: {<<: *terms, step: {type: step, time: 12000, coefficients: [3]}}
    noise: *flicker
    window: {type: random, fraction: 0.3, length: 1000}

  random walk, periodic gaps:
    noise: &walk
      components:
        white: *white
        walk: {type: power_law, level: 0.002, exponent: -2}
      oversample: 64
    window: *periodic
  random walk, long gaps:
    noise: *walk
    window: &long {type: random, fraction: 0.2, length: 125}

  resonance, short gaps:
    noise: &resonance
      components:
        white: *white
        resonance: {type: resonance, level: 10, frequency: 0.05, quality: 10}
    window: *short
  resonance, long gaps:
    noise: *resonance
    window: *long

  lines, short gaps:
    noise: &lines
      components:
        white: *white
        flicker: {type: power_law, level: 0.05, exponent: -1}
        strong: {type: line, variance: 5, frequency: 0.0831, width: 0.0004}
        weak: {type: line, variance: 0.5, frequency: 0.2317, width: 0.0004}
      oversample: 64
    window: *short
  lines, periodic gaps:
    noise: *lines
    window: *periodic

  # Where the record cannot measure what an error rests on, the interval must widen to hold.
  walk from 3 cycles:
    samples: 1200
    signal: &line {line: {type: polynomial, degree: 1, scale: 1000, names: [constant, trend]}}
    noise:
      components: {white: *white, walk: {type: power_law, level: 1.25e-5, exponent: -2}}
      oversample: 64
    window: {type: complete}
  two campaigns, flicker:
    samples: 10000
    signal: *line
    noise:
      components: {white: *white, flicker: {type: power_law, level: 0.04, exponent: -1}}
      oversample: 16
    window: &campaigns {type: intervals, at: [[200, 9800]]}
    measure: &few_fills {periodograms: 0, fills: 4}
  two campaigns, walk:
    samples: 10000
    signal: *line
    noise:
      components: {white: *white, walk: {type: power_law, level: 5.0e-5, exponent: -2}}
      oversample: 16
    window: *campaigns
    measure: *few_fills

  # The quality of an autoregression of order 2 is π f / (1 − ρ).
  resonance on the sinusoid, ρ = 0.98:
    samples: 2000
    signal: &on_peak {wave: {type: sinusoid, period: 20, names: [cosine, sine]}}
    noise:
      components: {peak: {type: resonance, level: 10, frequency: 0.05, quality: 7.85}}
      oversample: 8
    window: *short
  resonance on the sinusoid, ρ = 0.99:
    samples: 2000
    signal: *on_peak
    noise:
      components: {peak: {type: resonance, level: 10, frequency: 0.05, quality: 15.7}}
      oversample: 8
    window: *short
  resonance on the sinusoid, ρ = 0.998:
    samples: 2000
    signal: *on_peak
    noise:
      components: {peak: {type: resonance, level: 10, frequency: 0.05, quality: 78.5}}
      oversample: 8
    window: *short
  hump of 6 bins on the sinusoid:
    samples: 2000
    signal: *on_peak
    noise:
      components: {white: *white, hump: {type: line, variance: 0.03, frequency: 0.05, width: 0.003}}
    window: *short

  every second sample:
    samples: 2000
    signal: *terms
    noise:
      components: {white: {type: power_law, level: 200}}
      transfer: {lowpass: {frequency: 0.017}}
    window: {type: periodic, period: 2, length: 1}
  masked band:
    samples: 2000
    signal: *terms
    noise:
      components: {white: *white, steep: {type: power_law, level: 2.0e+8, exponent: 4}}
    window: {type: random, fraction: 0.3, length: 2}
  louder during a pulse:
    samples: 2000
    signal: &pulse
      constant: {type: polynomial, degree: 0}
      rise: {type: step, time: 900}
      fall: {type: step, time: 1000}
    noise:
      components: {white: *white}
      louder: {factor: 1.6, window: {type: intervals, at: [[900, 1000]]}}
    window: *short

  # Red noise that the record shows poorly.
  fills between campaigns:
    samples: 2000
    signal: *line
    noise:
      components: {white: *white, walk: {type: power_law, level: 2.5e-4, exponent: -2}}
      oversample: 64
    window: {type: intervals, at: [[100, 1900]]}
    measure: &all_fills {periodograms: 0, fills: all}  # those of one draw hold or miss together
  index 1.4:
    samples: 2000
    signal: *line
    noise:
      components: {white: *white, red: {type: power_law, level: 0.03, exponent: -1.4}}
      oversample: 64
    window: *short
  faint flicker:
    samples: 2000
    signal: {constant: {type: polynomial, degree: 0}}
    noise:
      components: {white: *white, flicker: {type: power_law, level: 0.01, exponent: -1}}
      oversample: 64
    window: *short
  step in long flicker:
    samples: 120000
    chunk: 50
    signal: {<<: *line, step: {type: step, time: 72000, coefficients: [3]}}
    noise: {<<: *flicker, oversample: 16}
    window: {type: random, fraction: 0.3, length: 6000}
    measure: {periodograms: 0, fills: 1}

  null in the response:  # at a frequency of 0.2 or so
    samples: 2000
    signal: *terms
    noise:
      components: {white: *white}
      transfer: {notch: {type: rational, numerator: [1, 0, 1.58], denominator: [1, 1.26, 1.58]}}
    window: *short
  transit:
    samples: 1000
    signal:
      constant: {type: polynomial, degree: 0}
      transit:
        type: function
        file: search_transit.py
        function: trapezoid
        parameters: {depth: 5, time: 600.3, width: 60, ingress: 15}
    noise: *flicker
    window: *short

  # Noise that is not steady.
  doubled during a pulse:
    samples: 2000
    signal: *pulse
    noise:
      components: {white: *white}
      louder: {factor: 2, window: {type: intervals, at: [[900, 1000]]}}
    window: *short
  one band triples:
    samples: 2000
    signal: *pulse
    noise:
      components:
        white: *white
        slow: {type: resonance, level: 10, frequency: 0.03, quality: 0.7}
      louder: {factor: 3, components: [slow], window: {type: intervals, at: [[750, 1150]]}}
    methods:
      gls: {}
      reml: {}
      drifting: &drifting {type: reml, drift: true}
    window: *short
  only white noise drifts:
    samples: 2000
    signal: {<<: *line, step: {type: step, time: 500, coefficients: [3]}}
    noise:
      <<: *flicker
      louder: {factor: 3, components: [white], window: {type: intervals, at: [[1000, 2000]]}}
    methods: {gls: {}, drifting: *drifting}
    window: *short
  next winter:  # the last six months are withheld, and the last three of those are loud
    samples: 2000
    signal: *line
    noise:
      <<: *flicker
      louder:
        factor: 3
        known: true
        window: {type: periodic, period: 365.25, duration: 120, phase: 0.23}
    methods: {gls: {}, drifting: *drifting}
    window: {type: intervals, at: [[1820, 2000]]}
    measure: *all_fills

  # These records have no step, so each step that is found is false. Read the table `finds`.
  search, heavy tails:
    samples: 1000
    signal: *line
    noise: {components: {white: *white}, dof: 3}
    methods: &search
      gls: {}
      steps: {type: reml, find: [steps]}
    window: *short
  search, level triples:
    samples: 1000
    signal: *line
    noise:
      components: {white: *white}
      louder: {factor: 3, window: {type: intervals, at: [[600, 850]]}}
    methods: *search
    window: *short
  search, kink:
    samples: 1000
    signal: *line
    unmodelled: {kink: {type: ramp, time: 600, coefficients: [0.01]}}
    methods: {<<: *search, ramps: {type: reml, find: [ramps]}}
    window: *short

tables: [calibration, finds]
figures: [calibration]
