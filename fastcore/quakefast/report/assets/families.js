// Families: when each was active, and one family's members aligned under their stack.

const BEST_SCORES = new Map([...MEMBERS].map(([family, rows]) => [family, extent(rows.map((row) => COLUMNS.score[row]))[1]]));
const FAMILIES = [...MEMBERS.keys()].sort((a, b) => MEMBERS.get(b).length - MEMBERS.get(a).length || a - b);
const countKnown = (family) => MEMBERS.get(family).filter((row) => EVENTS.known_status[row] === "known").length;
const MEMBER_MARGINS = { left: 132, right: 14 };

/** Return the mean of traces, on the samples of the first. Each has the same power in its `focus`, and is cut off as when drawn. */
function stackOf(traces) {
  const [{ samples, start, focus }] = traces, sums = new Float32Array(samples.length), counts = new Float32Array(samples.length);
  for (const trace of traces) {
    const offset = (start - trace.start) * DATA.rate_hz, whole = Math.floor(offset), moved = advanced(trace.samples, offset - whole);
    const own = moved.subarray(...(trace.focus ?? []).map((seconds) => Math.max(Math.round((seconds - trace.start) * DATA.rate_hz), 0)));
    const size = Math.sqrt(own.reduce((sum, value) => sum + (value * value || 0), 0) / own.length);
    const most = CLIP * own.reduce((peak, value) => Math.max(peak, Math.abs(value) || 0), 0);
    for (let at = 0; size && at < sums.length; at++) {
      if (!Number.isFinite(moved[at + whole])) continue;
      sums[at] += Math.min(Math.max(moved[at + whole], -most), most) / size;
      counts[at]++;
    }
  }
  return { samples: sums.map((sum, at) => sum / counts[at]), start, focus };
}

/** Return the number of the channel whose peak stands highest over the noise at its start. */
function clearestOf(cut) {
  const ratios = cut.peaks.map((peak, index) => peak / Math.hypot(...unpack(cut, index).subarray(0, -0.8 * cut.start_s * DATA.rate_hz)) || 0);
  return ratios.indexOf(Math.max(...ratios));
}

const familiesView = {
  channel: null,
  zoom: null,
  list: new List(
    byId("family-list"),
    [
      { name: "family", title: "Family", width: 58, value: (family) => family },
      { name: "events", title: "Events", width: 62, value: (family) => MEMBERS.get(family).length, format: count },
      COMPARED && { name: "known", title: "Known", width: 58, value: countKnown, format: count },
      ...[["First", 0], ["Last", -1]].map(([title, end]) => (
        { name: title.toLowerCase(), title, width: 124, value: (family) => timeOf(MEMBERS.get(family).at(end)), format: (ms) => clock(ms, 16), left: true })),
      { name: "best", title: "Best", width: 48, value: (family) => BEST_SCORES.get(family), format: fixed(1), hint: "The highest score" },
      { name: "review", title: "Review", width: 90, value: (family) => review.ofFamily(family), left: true },
    ],
    { sortKey: "family_sort", idOf: (family) => family, verdictOf: (family) => review.ofFamily(family) },
  ),

  start() {
    byId("family-events").onclick = () => this.keys.f.call(this);
    byId("family-channel").onchange = ({ target }) => this.turnTo(target.selectedIndex);
    byId("family-scroll").onscroll = () => this.drawMembers();
  },

  get row() {
    return MEMBERS.get(this.list.chosen)?.[0] ?? null;
  },

  draw() {
    this.list.fill(FAMILIES);
    const before = this.list.chosen, named = MEMBERS.has(Number(shown.id)) ? Number(shown.id) : null;
    this.drawTimeline(this.list.show(named));
    const family = this.list.show(shown.id && this.list.chosen);
    if (!showDetail("family", !family && (shown.id ? `This run has no family ${shown.id}.` : "This run has no events."))) return;
    if (family !== before) [this.zoom, byId("family-scroll").scrollTop] = [null, 0];
    const rows = MEMBERS.get(family), span = timeOf(rows.at(-1)) - timeOf(rows[0]), sizes = EVENTS.relative_magnitude;
    byId("family-title").textContent = `Family ${family}: ${plural(rows.length, "event")}${span ? ` in ${duration(span)}` : ""}`;
    pressVerdict("family", review.ofFamily(family));
    const chart = new Chart(byId("family-sizes"), 120, RECORD, padded(extent(rows.map((row) => sizes[row]))), { left: 50 });
    chart.xAxis(timeTicks).yAxis(roundTicks, "relative magnitude");
    chart.gestures(onEvents(chart.points(rows, timeOf, (row) => sizes[row], shadeOf)));
    this.drawStack(rows);
  },

  drawTimeline(family) {
    const chart = new Chart(byId("family-timeline"), 210, RECORD, padded(extent(MEMBERS.keys()), 0.8).reverse(), { left: 56 });
    chart.xAxis(timeTicks).yAxis((high, low, most) => wholeTicks(Math.max(low, 1), high, most), "family");
    const familyOf = (row) => COLUMNS.family[row];
    if (family !== null) chart.box(chart.left, chart.y(family) - 4, chart.right - chart.left, 8, "chosen");
    const rowAt = chart.points(ROWS, timeOf, familyOf, (row) => (isNoise(row) ? "rejected" : "swept"), () => (ROWS.length > 3000 ? 1 : 2));
    chart.points(MEMBERS.get(family) ?? [], timeOf, familyOf, () => "ink");
    chart.gestures({
      click: (x, y) => rowAt(x, y) >= 0 && this.list.choose(familyOf(rowAt(x, y))),
      hover: (x, y) => rowAt(x, y) >= 0 && `Family ${familyOf(rowAt(x, y))}\n${summaryOf(rowAt(x, y))}`,
    });
  },

  memberLine(row) {
    return DATA.cuts[row].lines.findIndex(([channels]) => channels.includes(this.shownChannel));
  },

  /** Where S is neither picked nor predicted, the member's own waves may be anywhere in the trace. */
  memberTrace(row) {
    const cut = DATA.cuts[row], trace = cut && traceOf(cut, this.shownChannel, -cut.zero_s);
    if (!trace) return null;
    const line = this.memberLine(row), hasS = cut.lines[line][2].length || this.memberArrivals(row).some(([phase]) => phase === "S");
    return hasS ? { ...trace, focus: focusOf(cut, line, row).map((seconds) => seconds - cut.zero_s) } : trace;
  },

  /** Return a member's [phase, seconds, picked] at the station that is shown. */
  memberArrivals(row) {
    const cut = DATA.cuts[row], line = this.memberLine(row);
    return cut.arrivals.filter(([at, of]) => at === line && of === row).map(([, , phase, after, picked]) => [phase, after - cut.zero_s, picked]);
  },

  drawStack(rows) {
    const held = rows.filter((row) => row in DATA.cuts), leader = DATA.cuts[held[0]]?.leader, cut = DATA.cuts[leader];
    this.channels = cut ? channelsOf(cut) : [];
    this.shownChannel = this.channels.includes(this.channel) ? this.channel : this.channels[cut && clearestOf(cut)];
    this.members = [...held, ...rows.filter((row) => !(row in DATA.cuts))];
    this.range = this.zoom ?? (cut ? spanOf(cut) : [0, 1]);
    byId("family-channel").replaceChildren(...this.channels.map((channel) => element("option", { selected: channel === this.shownChannel }, nameOf(channel))));
    byId("family-stack").hidden = byId("family-channel").hidden = !this.shownChannel;
    const stacked = this.shownChannel ? [leader, ...held.filter((row) => row !== leader)].filter((row) => !isNoise(row) || held.every(isNoise)) : [];
    const traces = stacked.map((row) => this.memberTrace(row)).filter(Boolean);
    byId("family-shown").textContent = `The page holds the waveforms of ${count(held.length)} of ${plural(rows.length, "member")}. Click one to open it, or drag to zoom.`;
    if (this.shownChannel) {
      const gutter = byId("family-scroll").offsetWidth - byId("family-scroll").clientWidth;
      const chart = new Chart(byId("family-stack"), 104, this.range, [0, 1], { ...MEMBER_MARGINS, right: MEMBER_MARGINS.right + gutter, top: 2, bottom: 36 });
      chart.xAxis(roundTicks, 50, "seconds after the first arrival");
      chart.text(`stack of ${count(traces.length)}`, chart.left - 8, chart.y(0.5), "right", "event");
      if (traces.length) drawTrace(chart, stackOf(traces), chart.y(0.5), 31, "event");
      const arrivals = stacked.flatMap((row) => this.memberArrivals(row));
      for (const phase of "PS") {
        const [seconds] = quantiles(arrivals.filter(([each]) => each === phase).map(([, after]) => after), 0.5);
        if (seconds !== null) drawPick(chart, phase, seconds, chart.y(0.5), 31);
      }
      chart.gestures({ click: () => this.zoomTo(null), drag: (range) => this.zoomTo(range), flat: true });
    }
    this.drawMembers();
  },

  /** Only those in view are drawn, on a canvas that stays in place while its box scrolls. */
  drawMembers() {
    const box = byId("family-scroll"), room = box.clientHeight, step = Math.min(Math.max(Math.floor(room / this.members.length), 22), 60);
    byId("family-room").style.height = `${step * this.members.length}px`;
    const chart = new Chart(byId("family-traces"), Math.min(room, step * this.members.length), this.range, [0, 1], { ...MEMBER_MARGINS, top: 0, bottom: 0 });
    if (this.shownChannel) chart.xAxis(roundTicks, 50);
    const first = Math.floor(box.scrollTop / step), rowAt = (y) => this.members[Math.floor((y + box.scrollTop) / step)] ?? -1;
    this.members.slice(first, first + Math.ceil(room / step) + 1).forEach((row, index) => {
      const middle = (first + index + 0.5) * step - box.scrollTop, trace = this.memberTrace(row);
      chart.text(clock(Math.floor(timeOf(row))), chart.left - 8, middle, "right");
      if (!trace || !drawTrace(chart, trace, middle, step * 0.5, isNoise(row) ? "rejected" : "ink")) {
        chart.text(`event ${EVENTS.event_id[row]}: ${row in DATA.cuts ? "nothing on this channel" : "its waveforms are not in this page"}`, chart.left + 4, middle);
      } else for (const [phase, seconds, picked] of this.memberArrivals(row)) drawPick(chart, phase, seconds, middle, step * 0.4, picked);
    });
    const click = (x, y) => (this.zoom && x > chart.left ? this.zoomTo(null) : openEvent(rowAt(y)));
    chart.gestures({ click, hover: (x, y) => x < chart.left && rowAt(y) >= 0 && summaryOf(rowAt(y)), drag: (range) => this.zoomTo(range), flat: true });
  },

  zoomTo(range) {
    this.zoom = range;
    redraw();
  },

  turnTo(index) {
    this.channel = this.channels.at(index % this.channels.length);
    redraw();
  },

  keys: {
    ArrowRight() {
      this.turnTo(this.channels.indexOf(this.shownChannel) + 1);
    },
    ArrowLeft() {
      this.turnTo(this.channels.indexOf(this.shownChannel) - 1);
    },
    f() {
      navigate("events", "", { query: { ...selection.cleared(), family: `${this.list.chosen}` } });
    },
  },
};
