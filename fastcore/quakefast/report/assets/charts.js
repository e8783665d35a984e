// Axes, points and pointer gestures on a canvas.

const theme = {
  colours: {},
  system: matchMedia("(prefers-color-scheme: dark)"),

  /** With no name, take the one that was chosen before, or else the system's. */
  set(name) {
    try {
      if (name) localStorage.setItem("quakefast theme", name);
      name ??= localStorage.getItem("quakefast theme");
    } catch {
      // The choice then lasts as long as the page.
    }
    this.name = document.documentElement.dataset.theme = name ?? (this.system.matches ? "dark" : "light");
    this.colours = {};
  },
};
const colour = (name) => (theme.colours[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`) || name);

const RAMP_STEPS = 24;

/** Return the colour at a share of the way along one of the style sheet's ramps. */
function ramp(share, name = "ramp") {
  const step = Math.round(Math.min(Math.max(share, 0), 1) * RAMP_STEPS);
  return ((theme.colours[`${name} steps`] ??= [])[step] ??= (() => {
    const stops = colour(name).match(/\w{6}/g).map((hex) => hex.match(/../g).map((pair) => parseInt(pair, 16)));
    const at = (step / RAMP_STEPS) * (stops.length - 1), below = Math.min(Math.floor(at), stops.length - 2);
    return `rgb(${stops[below].map((level, k) => Math.round(level + (at - below) * (stops[below + 1][k] - level)))})`;
  })());
}

function roundTicks(low, high, most) {
  if (low > high) return roundTicks(high, low, most);
  if (!(low < high)) return [];
  const rough = (high - low) / Math.max(most, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push([n * step, `${Number((n * step).toPrecision(9))}`]);
  return ticks;
}

/** Ticks for an axis that holds log10 of its values. */
function decadeTicks(low, high, most) {
  const label = (value) => (value < 1e-3 || value >= 1e6 ? value.toExponential(0) : count(value));
  if (high - low < 1.5) return roundTicks(10 ** low, 10 ** high, most).map(([value]) => [Math.log10(value), label(value)]);
  const powers = roundTicks(low, high, Math.min(most, high - low)).filter(([power]) => Number.isInteger(power));
  return powers.map(([power]) => [power, label(Number(`1e${power}`))]);
}

function timeTicks(low, high, most) {
  const steps = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 1209600];
  const step = 1000 * steps.find((seconds) => seconds * 1000 >= (high - low) / most), ticks = [];
  if (step) {
    for (let ms = Math.ceil(low / step) * step; ms <= high; ms += step) {
      ticks.push([ms, ms % 864e5 ? clock(ms, step < 6e4 ? 19 : 16).slice(11) : clock(ms, 10)]);
    }
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24, 60].find((n) => n * 2.63e9 >= (high - low) / most) ?? 120;
  for (let month = 0, ms; (ms = Date.UTC(new Date(low).getUTCFullYear(), month)) <= high; month += months) {
    if (ms >= low) ticks.push([ms, clock(ms, months < 12 ? 7 : 4)]);
  }
  return ticks;
}

class Chart {
  constructor(canvas, height, xRange, yRange, margins = {}) {
    const { left = 84, right = 14, top = 8, bottom = 22 } = margins, ratio = devicePixelRatio;
    canvas.style.height = `${height}px`;
    const width = Math.max(canvas.clientWidth, left + right + 60);
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    Object.assign(this, { canvas, xRange, yRange, left, top, right: width - right, bottom: height - bottom });
    this.pen = canvas.getContext("2d");
    this.pen.scale(ratio, ratio);
    this.pen.font = "11px system-ui, Arial, sans-serif";
  }

  x(value) {
    return this.left + ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - ((value - this.yRange[0]) / (this.yRange[1] - this.yRange[0])) * (this.bottom - this.top);
  }

  /** Return the values at a pixel, or at the nearest one within the axes. */
  valuesAt(x, y) {
    const at = ([low, high], share) => low + Math.min(Math.max(share, 0), 1) * (high - low);
    return [at(this.xRange, (x - this.left) / (this.right - this.left)), at(this.yRange, (this.bottom - y) / (this.bottom - this.top))];
  }

  text(words, x, y, align = "left", shade = "faint", haloed = false) {
    Object.assign(this.pen, { textAlign: align, textBaseline: "middle", fillStyle: colour(shade) });
    if (haloed) Object.assign(this.pen, { strokeStyle: colour("card"), lineWidth: 3, lineJoin: "round" }).strokeText(words, x, y);
    this.pen.fillText(words, x, y);
  }

  box(x, y, width, height, shade) {
    this.pen.fillStyle = colour(shade);
    this.pen.fillRect(x, y, width, height);
  }

  /** Join points in pixels. A point whose y is NaN leaves a gap. */
  line(points, shade, width = 1, dashes = []) {
    const pen = Object.assign(this.pen, { strokeStyle: colour(shade), lineWidth: width, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    let joined = false;
    for (const [x, y] of points) {
      if (!Number.isNaN(y)) pen[joined ? "lineTo" : "moveTo"](x, y);
      joined = !Number.isNaN(y);
    }
    pen.stroke();
    pen.setLineDash([]);
  }

  xAxis(ticks, spacing = 100, title = "") {
    for (const [value, label] of ticks(...this.xRange, (this.right - this.left) / spacing)) {
      const x = Math.round(this.x(value)) + 0.5, half = this.pen.measureText(label).width / 2;
      this.line([[x, this.top], [x, this.bottom + 3]], "rule");
      this.text(label, Math.min(x, this.canvas.clientWidth - half), this.bottom + 12, "center");
    }
    this.text(title, (this.left + this.right) / 2, this.bottom + 27, "center");
    return this;
  }

  yAxis(ticks, title = "") {
    for (const [value, label] of ticks(...this.yRange, (this.bottom - this.top) / 28)) {
      const y = Math.round(this.y(value)) + 0.5;
      this.line([[this.left - 3, y], [this.right, y]], "rule");
      this.text(label, this.left - 6, y, "right");
    }
    this.pen.save();
    this.pen.rotate(-Math.PI / 2);
    this.text(title, -(this.top + this.bottom) / 2, 8, "center");
    this.pen.restore();
    return this;
  }

  clipped(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, this.top, this.right - this.left, this.bottom - this.top);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  /**
   * Draw items in order, where `x` and `y` give values or null. Of a crowd, only the last at each pixel is drawn.
   * Returns a function that finds the item near a pixel, or -1.
   */
  points(items, x, y, shade, radius = () => (items.length > 3000 ? 1 : 2.5), hollow = () => false) {
    const { pen, left, right, top, bottom } = this, width = Math.ceil(right) + 1;
    const taken = items.length > 3000 ? new Uint8Array(width * (Math.ceil(bottom) + 1)) : null, drawn = [];
    for (let at = items.length - 1; at >= 0; at--) {
      const item = items[at], across = x(item), up = y(item), px = this.x(across), py = this.y(up);
      if (across === null || up === null || !(px >= left && px <= right && py >= top && py <= bottom)) continue;
      if (taken?.[(py | 0) * width + (px | 0)]) continue;
      if (taken) taken[(py | 0) * width + (px | 0)] = 1;
      drawn.push([px, py, item]);
    }
    let inUse = null;
    this.clipped(() => {
      for (const [px, py, item] of drawn.reverse()) {
        const size = radius(item), name = shade(item);
        if (name !== inUse) pen.fillStyle = pen.strokeStyle = colour((inUse = name));
        if (size < 1.6) {
          pen.fillRect(px - size, py - size, 2 * size, 2 * size);
          continue;
        }
        pen.beginPath();
        pen.arc(px, py, size, 0, 2 * Math.PI);
        if (!hollow(item)) pen.fill();
        if (!hollow(item) && size < 3) continue;
        Object.assign(pen, { strokeStyle: colour(hollow(item) ? name : "card"), lineWidth: hollow(item) ? 1 : 0.6 }).stroke();
      }
    });
    return (px, py) => {
      let best = -1, least = 100;
      for (const [across, up, item] of drawn) {
        const apart = (across - px) ** 2 + (up - py) ** 2;
        if (apart <= least) [best, least] = [item, apart];
      }
      return best;
    };
  }

  /** Show a selection. A range that is not given takes in the whole axis. */
  outline(xRange, yRange) {
    if (!xRange && !yRange) return;
    const [left, right] = (xRange ?? this.xRange).map((value) => Math.min(Math.max(this.x(value), -9), 9999));
    const [top, bottom] = (yRange ?? this.yRange).map((value) => this.y(value));
    this.clipped(() => this.line([[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], "event", 1.2, [4, 3]));
  }

  /**
   * `click` and `hover` take a pixel, and `hover` returns what to say of it. `drag` takes the ranges of x and y that
   * were dragged over, and only x with `flat`. `pan` takes its place, and the pixels moved, unless Shift is down.
   */
  gestures({ click, hover, drag, flat = false, pan, zoom }) {
    const canvas = this.canvas, band = byId("band");
    canvas.style.cursor = pan ? "grab" : "crosshair";
    canvas.onpointermove = (move) => showTip(move.buttons ? "" : hover?.(move.offsetX, move.offsetY), move);
    canvas.onpointerleave = () => showTip("");
    canvas.onwheel = zoom ? (turn) => {
      turn.preventDefault();
      zoom(Math.exp(Math.max(Math.min(turn.deltaY * (turn.deltaMode ? 30 : 1), 200), -200) / 400), turn.offsetX, turn.offsetY);
    } : null;
    canvas.onpointerdown = (down) => {
      if (down.button) return;
      const [x, y] = [down.offsetX, down.offsetY], frame = canvas.getBoundingClientRect(), ended = new AbortController();
      const panning = pan && !down.shiftKey, on = (name, act) => canvas.addEventListener(name, act, { signal: ended.signal });
      let [toX, toY] = [x, y], moved = false;
      canvas.setPointerCapture(down.pointerId);
      on("pointermove", (move) => {
        if (!(moved ||= Math.hypot(move.offsetX - x, move.offsetY - y) > 4)) return;
        if (panning) pan(move.offsetX - toX, move.offsetY - toY);
        [toX, toY] = [move.offsetX, move.offsetY];
        const [top, bottom] = flat ? [this.top, this.bottom] : [Math.min(y, toY), Math.max(y, toY)];
        band.hidden = panning || !drag;
        const place = { left: frame.left + Math.min(x, toX), top: frame.top + top, width: Math.abs(toX - x), height: bottom - top };
        for (const [name, pixels] of Object.entries(place)) band.style[name] = `${pixels}px`;
      });
      for (const name of ["pointerup", "pointercancel"]) {
        on(name, () => {
          ended.abort();
          band.hidden = true;
          const from = this.valuesAt(x, y), to = this.valuesAt(toX, toY);
          if (name === "pointercancel") return;
          if (!moved) click?.(x, y);
          else if (!panning && from[0] !== to[0]) drag?.(...[0, 1].map((axis) => [from[axis], to[axis]].sort((a, b) => a - b)));
        });
      }
    };
  }
}

function showTip(words, pointer) {
  const tip = Object.assign(byId("tip"), { hidden: !words, textContent: words ?? "" });
  if (!words) return;
  tip.style.left = `${Math.min(pointer.clientX + 12, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${pointer.clientY + (pointer.clientY + 70 > innerHeight ? -tip.offsetHeight - 10 : 14)}px`;
}

/** The gestures of a chart whose points are events. */
const onEvents = (rowAt) => ({ click: (x, y) => openEvent(rowAt(x, y)), hover: (x, y) => (rowAt(x, y) < 0 ? "" : summaryOf(rowAt(x, y))) });

/** Return a colour bar for a legend. */
function rampKey(low, high, name = "ramp") {
  const bar = element("i", { className: "ramp" });
  bar.style.background = `linear-gradient(to right, ${colour(name)})`;
  return element("span", {}, low, bar, high);
}

const wholeTicks = (...range) => roundTicks(...range).filter(([value]) => Number.isInteger(value));

function padded([low, high], least = 0.1) {
  const margin = Math.max(0.06 * (high - low), least);
  return [low - margin, high + margin];
}

const timeOf = (row) => COLUMNS.time[row];
