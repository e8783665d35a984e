// Waveforms, from the bytes that excerpts.py packs to lines on a chart.
// A trace has `samples` in counts, NaN where there are none, and `start`, the first one's seconds on the chart's axis.

const MISSING = -128, FULL_SCALE = 127, SINC_REACH = 6;
// A trace is scaled to its own event, so a larger one in view is cut off at this many times that height.
const CLIP = 1.5;

const lengthOf = (packed) => Math.floor((packed.samples.replace(/=+$/, "").length * 3) / 4) / Math.max(packed.peaks.length, 1);
const channelsOf = (cut) => cut.lines.flatMap(([channels]) => channels);
const spanOf = (cut) => [cut.start_s, cut.start_s + (lengthOf(cut) / DATA.rate_hz || 1)];

function unpack(packed, index) {
  const length = lengthOf(packed), first = index * length, scale = packed.peaks[index] / FULL_SCALE, samples = new Float32Array(length);
  const bytes = atob(packed.samples.slice(4 * Math.floor(first / 3), 4 * Math.ceil((first + length) / 3)));
  for (let at = 0; at < length; at++) {
    const level = (bytes.charCodeAt((first % 3) + at) << 24) >> 24;
    samples[at] = level === MISSING ? NaN : level * scale;
  }
  return samples;
}

/** Return one channel of a cut, `shift` seconds later and whitened if that is on, or null if the cut lacks it. */
function traceOf(cut, channel, shift = 0) {
  const index = channelsOf(cut).indexOf(channel), taps = whitening.on && DATA.whitening[channel];
  if (index < 0) return null;
  return { samples: taps ? filtered(unpack(cut, index), taps) : unpack(cut, index), start: cut.start_s + shift };
}

/** Return the seconds between which an event's own waves cross one line of its cut, if any time is known there. */
function focusOf(cut, line, row) {
  const own = cut.arrivals.filter(([at, of]) => at === line && of === row).map(([, , , seconds]) => seconds);
  const times = [...(cut.lines[line]?.[2] ?? []), ...own];
  return times.length ? [extent(times)[0], extent(times)[1] + 0.15 * (spanOf(cut)[1] - cut.start_s)] : undefined;
}

/** Return the samples a fraction of an interval later. */
function advanced(samples, fraction) {
  const sinc = (x) => (x ? Math.sin(Math.PI * x) / (Math.PI * x) : 1), moved = new Float32Array(samples.length);
  const weights = Array.from({ length: 2 * SINC_REACH }, (_, tap) => tap - SINC_REACH + 1 - fraction).map((x) => sinc(x) * sinc(x / SINC_REACH));
  for (let index = 0; index < samples.length; index++) {
    let sum = 0 * samples[index];
    const stop = Math.min(weights.length, samples.length - index + SINC_REACH - 1);
    for (let tap = Math.max(SINC_REACH - 1 - index, 0); tap < stop; tap++) sum += weights[tap] * (samples[index + tap - SINC_REACH + 1] || 0);
    moved[index] = sum;
  }
  return moved;
}

/** The band reaches nearly to the Nyquist frequency, where straight lines between samples would show false beats. */
function upsampled(samples, factor) {
  const dense = new Float32Array(samples.length * factor);
  for (let phase = 0; phase < factor; phase++) advanced(samples, phase / factor).forEach((value, at) => (dense[at * factor + phase] = value));
  return dense;
}

// Where the noise is strong in one part of the band, a weak event can be invisible until that part is turned down.
const whitening = {
  on: false,

  toggle() {
    this.on = !this.on;
    for (const button of document.querySelectorAll("button.whiten")) button.ariaPressed = this.on;
    redraw();
  },
};

/** Apply a symmetric filter, of which `taps` is one side. The ends, which it would see as steps, are left out. */
function filtered(samples, taps) {
  return samples.map((value, index) => {
    let sum = index < taps.length / 3 || index >= samples.length - taps.length / 3 ? NaN : taps[0] * value;
    for (let lag = 1; lag < taps.length; lag++) sum += taps[lag] * ((samples[index - lag] || 0) + (samples[index + lag] || 0));
    return sum;
  });
}

/** Draw a trace about the height `middle`, scaled to the part of `focus` that is in view. Returns its peak in view. */
function drawTrace(chart, { samples, start, focus: own }, middle, reach, shade, focus = own ?? chart.xRange) {
  const [from, to] = chart.xRange, first = Math.max(Math.floor((from - start) * DATA.rate_hz) - SINC_REACH, 0);
  const part = samples.subarray(first, Math.max(Math.ceil((to - start) * DATA.rate_hz) + SINC_REACH, 0));
  const factor = Math.min(Math.max(Math.ceil((chart.right - chart.left) / part.length), 2), 16), dense = upsampled(part, factor);
  const seconds = (index) => start + (first + index / factor) / DATA.rate_hz;
  const peakWithin = (low, high) =>
    dense.reduce((most, value, at) => (seconds(at) >= low && seconds(at) <= high && Math.abs(value) > most ? Math.abs(value) : most), 0);
  const peak = peakWithin(from, to), scale = peakWithin(Math.max(from, focus[0]), Math.min(to, focus[1])) || peak;
  const y = (value) => middle - Math.min(Math.max(value / scale, -CLIP), CLIP) * reach;
  if (peak) chart.clipped(() => chart.line(Array.from(dense, (value, at) => [chart.x(seconds(at)), y(value)]), shade, part.length > chart.right - chart.left ? 0.6 : 0.8));
  return peak;
}

/** A pick is a solid line, and a time that was carried over from a template a dashed one. */
function drawPick(chart, phase, seconds, middle, reach, picked = true) {
  const x = chart.x(seconds);
  chart.clipped(() => chart.line([[x, middle - reach], [x, middle + reach]], phase.toLowerCase() || "ink", 1.8, picked ? [] : [3, 3]));
}

/** Ticks that count from `zero`. */
const ticksFrom = (zero) => (low, high, most) => roundTicks(low - zero, high - zero, most).map(([at, label]) => [at + zero, label]);
