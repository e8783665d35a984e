// A record section: a cut's stations in order of distance, with picks, predicted times and the arrivals of other events.

const VERTICAL = new Set(DATA.vertical);
const COMPONENTS = ["both", "vertical", "horizontal"];

const sections = {
  components: "both",
  zoom: null,

  turnComponents() {
    this.components = COMPONENTS[(COMPONENTS.indexOf(this.components) + 1) % COMPONENTS.length];
    for (const label of document.querySelectorAll("button.components span")) label.textContent = this.components;
    redraw();
  },

  /** A station that has one channel shows it whatever is asked for. The vertical is last, and so on top. */
  channels(own, single) {
    const wanted = single && this.components === "both" ? "vertical" : this.components;
    const kept = own.filter((channel) => wanted === "both" || VERTICAL.has(channel) === (wanted === "vertical"));
    return (kept.length ? kept : own.slice(0, 1)).toReversed();
  },

  /**
   * `row` is the cut's event, or -1, and `origin` the seconds on its axis at which that began.
   * `other` is another event's row, cut and shift: it is drawn `under` this one, or else `instead` at its stations.
   */
  draw(canvas, height, { cut, row, origin, other = null, mode = "alone" }) {
    const distances = cut.lines.map(([, km]) => km), scaled = mode !== "beside" && mode !== "instead" && !distances.includes(null);
    const margins = { left: mode === "instead" ? 4 : scaled ? 104 : 54, right: mode === "alone" ? 54 : 4, top: 16, bottom: 36 };
    const chart = new Chart(canvas, Math.min(height, 130 * cut.lines.length + 60), this.zoom ?? spanOf(cut), [0, 1], margins);
    chart.xAxis(ticksFrom(origin ?? 0), 50, `seconds after the ${origin !== null ? "origin" : row < 0 ? "catalogue's time" : "first arrival"}`);
    const step = (chart.bottom - chart.top) / cut.lines.length, reach = 0.46 * step;
    const middles = scaled ? this.placeByDistance(chart, distances, step) : cut.lines.map((_, at) => chart.top + (at + 0.5) * step);
    const drawn = mode === "instead" ? other : { cut, row, shift: 0 }, marks = [];
    if (mode === "alone" && !whitening.on) chart.text("peak", chart.right + 52, 6, "right");
    if (mode !== "instead") {
      ["p", "s"].forEach((shade, phase) => {
        const points = cut.lines.map(([, , predicted], at) => [chart.x(predicted[phase]), predicted.length ? middles[at] : NaN]);
        chart.clipped(() => chart.line(points, `${shade}-predicted`, 1.5));
        points.forEach(([x, y], at) => marks.push({ x, y, words: `${"PS"[phase]} as predicted at ${nameOf(stationOf(cut.lines[at][0][0]))}` }));
      });
    }

    cut.lines.forEach(([own, km], at) => {
      const station = stationOf(own[0]), middle = middles[at], channels = this.channels(own, mode !== "alone");
      const line = drawn.cut.lines.findIndex(([[channel]]) => stationOf(channel) === station);
      const arrivals = drawn.cut.arrivals.filter(([where]) => where === line);
      const focus = focusOf(cut, at, row);
      const beneath = mode === "under" && traceOf(other.cut, channels[0], other.shift);
      if (beneath) drawTrace(chart, beneath, middle, reach, "known", focus);
      const peaks = channels.map((channel, under) => {
        const trace = traceOf(drawn.cut, channel, drawn.shift);
        const shade = mode === "instead" ? "event" : VERTICAL.has(channel) || channels.length < 2 ? "ink" : "horizontal";
        // Where there is room, the horizontal goes below the vertical and not behind it.
        const apart = channels.length > 1 && step > 44 ? 0.48 : 0;
        return trace ? drawTrace(chart, trace, middle + (under ? -apart : apart) * reach, (1 - apart) * reach, shade, focus) : 0;
      });
      if (!peaks.some(Boolean)) chart.text(line < 0 ? "not in this page" : "no data", (chart.left + chart.right) / 2, middle, "center");
      else if (mode === "alone" && !whitening.on) {
        // Samples are kept to a byte, so a quiet part of a loud trace is known only roughly.
        const peak = Math.max(...peaks), whole = cut.peaks[channelsOf(cut).indexOf(channels[peaks.indexOf(peak)])];
        chart.text(20 * peak < whole ? `≈${figures(peak, 1, 1e5)}` : figures(peak, 2, 1e6), chart.right + 52, middle, "right");
      }
      if (mode !== "instead") chart.text(codeOf(station), chart.left - 5, middle, "right", "ink");
      marks.push({ x: chart.left - 22, y: middle, wide: true, words: joined([channels.map(nameOf).join(" and "), km !== null && `${figures(km)} km`]).join("") });
      for (const [, of, phase, after, picked, residual] of arrivals) {
        const seconds = after + drawn.shift, x = chart.x(seconds), what = `${phase || "Arrival"} at ${nameOf(station)}`;
        if (of === drawn.row) {
          drawPick(chart, phase, seconds, middle, 0.85 * reach, picked);
          const how = picked ? residual !== null && `residual ${residual} s` : "its template's time, not a pick";
          marks.push({ x, y: middle, words: joined([what, clock(timeOf(of) + 1000 * after, 23).slice(11), how]).join("") });
        } else {
          const y = middle - 0.6 * reach;
          chart.clipped(() => chart.text("▼", x, y, "center", "other"));
          marks.push({ x, y, row: of, words: `${what} of another event. Click to open it.\n${summaryOf(of)}` });
        }
      }
    });
    if (mode !== "instead") this.nameOthers(chart, cut, row, marks);
    const markAt = (x, y) => marks.findLast((mark) => Math.abs(mark.x - x) < (mark.wide ? 24 : 6) && Math.abs(mark.y - y) < (mark.row >= 0 ? 8 : reach));
    const zoomTo = (range) => {
      this.zoom = range;
      redraw();
    };
    const click = (x, y) => (markAt(x, y)?.row >= 0 ? openEvent(markAt(x, y).row) : zoomTo(null));
    chart.gestures({ click, hover: (x, y) => markAt(x, y)?.words, drag: zoomTo, flat: true });
  },

  /** Draw an axis of distance, and return the traces' heights: each at its distance, or as near as leaves it legible. */
  placeByDistance(chart, distances, step) {
    const [near, far] = extent(distances), [top, bottom] = [chart.top + step / 2, chart.bottom - step / 2], least = 0.85 * step, axis = 38;
    const y = (km) => top + ((km - near) / (far - near || 1)) * (bottom - top);
    const down = distances.map(y), up = distances.map(y), last = distances.length - 1;
    for (let at = 1; at <= last; at++) {
      down[at] = Math.min(Math.max(down[at], down[at - 1] + least), bottom - (last - at) * least);
      up[last - at] = Math.max(Math.min(up[last - at], up[last - at + 1] - least), top + (last - at) * least);
    }
    const middles = down.map((value, at) => Math.min(Math.max((value + up[at]) / 2, top + at * least), bottom - (last - at) * least));
    chart.text("km", axis - 5, 6, "right");
    chart.line([[axis, top], [axis, bottom]], "faint");
    for (const [km, label] of near < far ? roundTicks(near, far, (bottom - top) / 45) : [[near, figures(near)]]) {
      chart.line([[axis - 3, y(km)], [axis, y(km)]], "faint");
      chart.text(label, axis - 5, y(km), "right");
    }
    distances.forEach((km, at) => chart.line([[axis, y(km)], [axis + 18, middles[at]], [axis + 22, middles[at]]], "rejected"));
    return middles;
  },

  nameOthers(chart, cut, row, marks) {
    const firsts = new Map();
    for (const [, of, , after] of cut.arrivals) {
      if (of !== row && after >= chart.xRange[0] && after <= chart.xRange[1]) firsts.set(of, Math.min(firsts.get(of) ?? Infinity, after));
    }
    let free = -Infinity;
    for (const [of, after] of [...firsts].sort((a, b) => a[1] - b[1])) {
      const x = Math.min(chart.x(after), chart.right - 10);
      if (x < free) continue;
      chart.text(`${EVENTS.event_id[of]}`, x, 7, "center", "other");
      marks.push({ x, y: 7, wide: true, row: of, words: summaryOf(of) });
      free = x + 8 + chart.pen.measureText(`${EVENTS.event_id[of]}`).width;
    }
  },
};
