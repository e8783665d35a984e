// The overview: events over time, coverage, and the network.

function shadeOf(row) {
  if (isNoise(row)) return "rejected";
  if (COMPARED) return COLUMNS.known_status?.[row] === "known" ? "known" : "event";
  return { sweep: "swept", onsets: "onsets" }[COLUMNS.found_by[row]] ?? "event";
}

const SIZES = SIZED ? EVENTS.magnitude : EVENTS.amplitude.map((amplitude) => (amplitude > 0 ? Math.log10(amplitude) : null));
const sizeAxis = (chart) => (SIZED ? chart.yAxis(roundTicks, MAGNITUDE_TITLE) : chart.yAxis(decadeTicks, "amplitude (counts)"));

const overviewView = {
  draw() {
    const kept = ROWS.filter((row) => !isNoise(row)), noise = ROWS.length - kept.length;
    const known = kept.filter((row) => EVENTS.known_status[row] === "known").length;
    byId("period").textContent = `${clock(RECORD[0], 16)} to ${clock(RECORD[1], 16)} UTC (${duration(RECORD[1] - RECORD[0])})`;
    byId("counts").replaceChildren(...[
      figure(kept.length, "events"),
      LOCATED && figure(kept.filter((row) => COLUMNS.latitude[row] !== null).length, "located"),
      figure(new Set(kept.map((row) => COLUMNS.family[row])).size, "families"),
      ...(COMPARED ? [figure(known, "known"), figure(kept.length - known, "new"), figure(DATA.missed.length, "missed")] : []),
      noise && figure(noise, "marked as noise, and not counted"),
    ].filter(Boolean));
    this.drawRate(kept);
    this.drawSizes();
    this.drawCoverage();
    if (DATA.map) this.drawMap(kept);
  },

  listPeriod(time) {
    navigate("events", "", { query: { ...selection.cleared(), ...selection.of({ time }) } });
  },

  drawRate(rows) {
    const seconds = [1, 10, 60, 120, 300, 600, 1800, 3600, 10800, 21600, 86400, 604800, 2592000];
    const width = 1000 * (seconds.find((each) => each * 150e3 >= RECORD[1] - RECORD[0]) ?? 7776000), bins = new Map();
    for (const row of rows) {
      const start = Math.floor(timeOf(row) / width) * width;
      bins.set(start, (bins.get(start) ?? 0) + 1);
    }
    const chart = new Chart(byId("rate"), 130, RECORD, [0, 1.08 * extent(bins.values())[1]], { bottom: 8, left: 104, right: 44 });
    const name = { 60000: "1 minute", 3600000: "1 hour", 86400000: "1 day" }[width] ?? duration(width);
    chart.xAxis((...range) => timeTicks(...range).map(([ms]) => [ms, ""])).yAxis(wholeTicks, `events in ${name}`);
    chart.clipped(() => {
      for (const [start, number] of bins) {
        const left = chart.x(start);
        chart.box(left, chart.y(number), chart.x(start + width) - left - 1, chart.bottom - chart.y(number), "chance");
      }
    });
    chart.gestures({ drag: this.listPeriod, flat: true });
  },

  drawSizes() {
    const chart = sizeAxis(new Chart(byId("sizes"), 220, RECORD, padded(extent(SIZES)), { left: 104, right: 44 }).xAxis(timeTicks));
    for (const { time } of DATA.missed) chart.box(chart.x(time) - 1, chart.bottom - 8, 2, 8, "missed");
    const isKnown = (row) => COLUMNS.known_status?.[row] === "known";
    const events = onEvents(chart.points([...ROWS.filter((row) => !isKnown(row)), ...ROWS.filter(isKnown)], timeOf, (row) => SIZES[row], shadeOf));
    const missAt = (x, y) => (y > chart.bottom - 9 ? DATA.missed.findIndex(({ time }) => Math.abs(chart.x(time) - x) < 3) : -1);
    chart.gestures({
      click: (x, y) => (missAt(x, y) < 0 ? events.click(x, y) : navigate("missed", missAt(x, y) + 1)),
      hover: (x, y) => (missAt(x, y) < 0 ? events.hover(x, y) : missText(missAt(x, y))),
      drag: this.listPeriod,
      flat: true,
    });
  },

  /** A column of pixels is filled as high as the station was live in it. */
  drawCoverage() {
    const step = DATA.coverage.length > 20 ? 15 : 20, full = step - 3;
    const chart = new Chart(byId("coverage"), step * DATA.coverage.length + 30, RECORD, [0, 1], { left: 104, right: 44 }).xAxis(timeTicks);
    const width = Math.round(chart.right - chart.left), percent = (share) => `${(100 * share).toFixed(+(share % 1 > 0.99 || (share > 0 && share < 0.01)))}%`;
    DATA.coverage.forEach(({ name, channel, share, live }, at) => {
      const top = chart.top + at * step;
      chart.text(nameOf(name), chart.left - 6, top + full / 2, "right", channel ? "missed" : "ink");
      chart.text(percent(share), chart.right + 44, top + full / 2, "right", share < 0.5 ? "missed" : "ink");
      chart.box(chart.left, top, width, full, "gap");
      for (let x = 0; x < width; x++) {
        const bins = live.slice(Math.floor((x * live.length) / width), Math.ceil(((x + 1) * live.length) / width));
        const mean = bins.reduce((sum, each) => sum + each) / bins.length;
        const height = mean % 100 ? Math.min(Math.max(Math.round((full * mean) / 100), 1), full - 1) : (full * mean) / 100;
        chart.box(chart.left + x, top + full - height, 1, height, "live");
      }
    });
    chart.gestures({
      hover(x, y) {
        const row = DATA.coverage[Math.floor((y - chart.top) / step)], [ms] = chart.valuesAt(x, y);
        const bin = row && Math.min(Math.floor(((ms - RECORD[0]) / (RECORD[1] - RECORD[0])) * row.live.length), row.live.length - 1);
        return row && `${nameOf(row.name)}: ${row.live[bin]}% live around ${clock(ms, 16)}, and ${percent(row.share)} in all`;
      },
      drag: this.listPeriod,
      flat: true,
    });
  },

  drawMap(rows) {
    const { east, north } = hypocentres(), around = (values, axis) => [...SITES.map(({ km }) => km[axis]), ...quantiles(values, 0.05, 0.95)];
    const chart = drawBaseMap(byId("network"), 340, viewOf(around(east, 0), around(north, 1)));
    const events = onEvents(chart.points(rows, (row) => east[row], (row) => north[row], shadeOf, () => (rows.length > 3000 ? 1 : 1.5)));
    const sitesAt = drawStations(chart);
    drawScale(chart);
    chart.gestures({ click: () => navigate("map"), hover: (x, y) => sitesAt(x, y).map(siteText).join("\n") || events.hover(x, y) });
  },
};
