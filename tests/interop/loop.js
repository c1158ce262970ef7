// An ideal-form PID block on the process 2 e^(-0.3 s) / (0.6 s + 1), scanned as a PLC would.
"use strict";

const SCAN = 0.02;
const [GAIN, LAG, DELAY, NOISE, FILTER_N] = [2, 0.6, 0.3, 0.03, 10];
const AUTO = 1;

class Loop {
  constructor() {
    this.reset();
  }

  reset() {
    this.tags = { PV: 50, SP: 50, OP: 50, Mode: AUTO, Gain: Math.fround(0.1), Ti: 1.5, Td: 0 };
    this.level = this.filtered = this.integral = 50;
    this.inTransit = new Array(Math.round(DELAY / SCAN)).fill(50);
    this.seed = 1;
  }

  // Scans that a busy machine missed are made up, so that the process keeps to the clock.
  start() {
    let due = performance.now();
    setInterval(() => {
      for (; due <= performance.now(); due += 1000 * SCAN) this.scan();
    }, 250 * SCAN);
  }

  scan() {
    this.inTransit.push(this.tags.OP);
    const target = 50 + GAIN * (this.inTransit.shift() - 50);
    this.level += (target - this.level) * (1 - Math.exp(-SCAN / LAG));
    this.seed = (this.seed * 48271) % 2147483647;
    this.tags.PV = Math.fround(this.level + NOISE * (this.seed / 2147483647 - 0.5));
    this.control();
  }

  control() {
    const { PV, SP, Mode, Gain, Ti, Td } = this.tags;
    const slope = (PV - this.filtered) / (SCAN + Td / FILTER_N);
    this.filtered += slope * SCAN;
    const direct = Gain * (SP - PV - Td * slope);
    if (Mode === AUTO) {
      if (Ti > 0) this.integral += (Gain * (SP - PV) * SCAN) / Ti;
      this.tags.OP = Math.min(100, Math.max(0, direct + this.integral));
    }
    this.integral = this.tags.OP - direct; // no windup, and no bump on leaving manual
  }
}

module.exports = { Loop, SCAN };
