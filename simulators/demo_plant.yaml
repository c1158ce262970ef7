# Stable but sluggish loops, fast enough to watch. The first three start with an integral gain
# about 8 times below a good PI tuning. Noise is up to 0.3 % of the response to a 5 % step of OP.
namespace: urn:plant
seed: 1
loops:
  TIC101:  # lag-dominant
    process: {gain: 2, lags: [2.5], delay: 0.3, noise: 0.03}
    block: {scan: 20ms}
    pv_range: [0, 200]
    gains: {gain: 0.4, integral: 3.8}  # Ki 0.105/s
    start: {sp: 100, op: 50}

  FIC201:  # dead-time-dominant
    process: {gain: 1.2, lags: [0.4], delay: 1.0, noise: 0.018}
    block: {form: series, proportional: band, basis: percent_of_span, time_unit: min, scan: 20ms}
    pv_range: [0, 100]
    gains: {gain: 1000, integral: 0.03}  # Kc 0.1, Ki 0.056/s
    start: {sp: 50, op: 50}

  PIC301:  # negative gain
    process: {gain: -0.08, lags: [1.2, 0.2], delay: 0.3, noise: 0.0012}
    block: {form: parallel, integral: rate, time_unit: min, action: direct, scan: 20ms}
    pv_range: [0, 10]
    gains: {gain: 4, integral: 115}  # Ki 1.9/s
    start: {sp: 5, op: 50}

  # A column in miniature. Reflux cools the top and steam heats the bottom, and each also moves
  # the other end. The relative gain is 1 / (1 − (0.7 × 0.8) / (1.2 × 1.4)) = 1.5.
  TIC401:
    process: {gain: -1.2, lags: [0.8], delay: 0.12, noise: 0.012}
    coupled: {TIC402: {gain: 0.7, lags: [0.9], delay: 0.2}}
    block: {action: direct, scan: 20ms}
    pv_range: [0, 150]
    gains: {gain: 0.6, integral: 1.0}
    start: {sp: 65, op: 50}

  TIC402:
    process: {gain: 1.4, lags: [0.7], delay: 0.16, noise: 0.014}
    coupled: {TIC401: {gain: -0.8, lags: [0.9], delay: 0.24}}
    block: {scan: 20ms}
    pv_range: [0, 150]
    gains: {gain: 0.4, integral: 1.0}
    start: {sp: 95, op: 50}

  FIC501:  # a valve that sticks, which no gains can mend
    process: {gain: 1, lags: [0.4], delay: 0.12, noise: 0.01, stiction: {band: 2, jump: 1.5}}
    block: {scan: 20ms}
    pv_range: [0, 100]
    gains: {gain: 0.4, integral: 1.0}
    start: {sp: 50, op: 50}
