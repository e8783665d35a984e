// Checks on the picks: residuals by station, over time and by direction, and the Wadati plot.

const RESIDUAL_STATIONS = Object.keys(DATA.residuals).sort();

const residualsView = {
  draw() {
    if (RESIDUAL_STATIONS.length) this.drawResiduals();
    if (DATA.wadati.x.length) this.drawWadati();
  },

  drawResiduals() {
    const all = RESIDUAL_STATIONS.flatMap((name) => Object.values(DATA.residuals[name]));
    const farthest = (each, ...which) => Math.max(...which.map((at) => Math.abs(each.quantiles[at])));
    this.reach = 1.1 * Math.max(quantiles(all.map((each) => farthest(each, 0, 4)), 0.9)[0], ...all.map((each) => farthest(each, 2))) || 0.1;
    const busiest = (name) => Math.abs(DATA.residuals[name].P?.quantiles[2] ?? 0) * Math.min(DATA.residuals[name].P?.count ?? 0, 10);
    shown.id ||= RESIDUAL_STATIONS.reduce((worst, name) => (busiest(name) > busiest(worst) ? name : worst));
    const step = RESIDUAL_STATIONS.length > 24 ? 16 : 22, height = step * RESIDUAL_STATIONS.length + 44, margins = { top: 8, bottom: 36 };
    const boxes = new Chart(byId("residual-boxes"), height, [-this.reach, this.reach], [0, 1], { ...margins, left: 76, right: 70 });
    const strips = new Chart(byId("residual-strips"), height, RECORD, [0, 1], { ...margins, left: 76 });
    const chosen = RESIDUAL_STATIONS.indexOf(shown.id);
    if (chosen >= 0) for (const chart of [boxes, strips]) chart.box(0, chart.top + chosen * step, chart.canvas.clientWidth, step, "chosen");
    boxes.xAxis(roundTicks, 55, "picked less the model's time (s)").line([[boxes.x(0), boxes.top], [boxes.x(0), boxes.bottom]], "faint");
    strips.xAxis(timeTicks);
    RESIDUAL_STATIONS.forEach((name, at) => {
      const top = boxes.top + at * step, thick = step / 2 - 3;
      for (const chart of [boxes, strips]) chart.text(nameOf(name), chart.left - 6, top + step / 2, "right", "ink");
      [..."PS"].forEach((phase, half) => {
        const own = DATA.residuals[name][phase], y = top + 2 + half * (thick + 1), shade = phase.toLowerCase();
        if (!own) return;
        const [least, low, middle, high, most] = own.quantiles.map((value) => boxes.x(value)), width = (strips.right - strips.left) / own.medians.length;
        boxes.clipped(() => {
          boxes.box(least, y + thick / 2 - 0.5, most - least, 1, shade);
          boxes.box(low, y, high - low, thick, shade);
          boxes.box(middle - 1, y - 1, 2, thick + 2, "ink");
        });
        boxes.text(own.count > 9999 ? `${Math.round(own.count / 1000)}k` : `${own.count}`, boxes.right + 32 + 34 * half, top + step / 2, "right", shade);
        own.medians.forEach((value, bin) => value !== null && strips.box(strips.left + bin * width, y, width + 0.5, thick, ramp(0.5 + value / this.reach, "balance")));
      });
    });
    const nameAt = (y) => RESIDUAL_STATIONS[Math.floor((y - boxes.top) / step)];
    const describe = (name) => [nameOf(name), ...Object.entries(DATA.residuals[name]).map(([phase, own]) => `${phase}: median ${own.quantiles[2]} s of ${plural(own.count, "pick")}${own.delay_s ? `. Locations allow for ${own.delay_s} s.` : ""}`)];
    for (const chart of [boxes, strips]) {
      chart.gestures({ click: (_, y) => nameAt(y) && navigate("residuals", nameAt(y), { replacing: true }), hover: (_, y) => nameAt(y) && describe(nameAt(y)).join("\n") });
    }
    byId("residual-key").replaceChildren(rampKey(`${figures(this.reach / 2, 2)} s early`, `${figures(this.reach / 2, 2)} s late`, "balance"));
    byId("residual-station").textContent = chosen < 0 ? `No station named ${shown.id} has residuals.` : nameOf(shown.id);
    this.drawStation(chosen < 0 ? {} : DATA.residuals[shown.id], SITES.find(({ name }) => name === shown.id));
  },

  drawStation(phases, site) {
    const picks = Object.entries(phases).flatMap(([phase, { rows, values }]) => rows.map((row, at) => ({ phase, row, value: values[at] })));
    const direction = ({ row }) => {
      if (!site || EVENTS.latitude[row] === null) return null;
      return (Math.atan2(...toKm(EVENTS.latitude[row], EVENTS.longitude[row], [site.latitude, site.longitude])) / RADIANS + 360) % 360;
    };
    const compass = () => [..."NESWN"].map((name, at) => [90 * at, name]), range = padded(extent([-this.reach, this.reach, ...picks.map(({ value }) => value)]), 0);
    const plots = [["residual-times", RECORD, timeTicks, "time", ({ row }) => timeOf(row)], ["residual-directions", [0, 360], compass, "direction of the event", direction]];
    for (const [id, xRange, ticks, title, x] of plots) {
      const chart = new Chart(byId(id), 220, xRange, range, { left: 56, bottom: 36 }).xAxis(ticks, 100, title).yAxis(roundTicks, "residual (s)");
      chart.line([[chart.left, chart.y(0)], [chart.right, chart.y(0)]], "faint");
      const pickAt = chart.points(picks, x, ({ value }) => value, ({ phase }) => phase.toLowerCase(), () => 1.7);
      chart.gestures(onEvents((...pixel) => pickAt(...pixel).row ?? -1));
    }
  },

  drawWadati() {
    const { x, y, rows, stations, located, vp_vs: ratio } = DATA.wadati, range = (values) => padded(extent([0, ...values]), 1e-3);
    const chart = new Chart(byId("wadati"), 300, range(x), range(y), { left: 56, bottom: 36 }), less = located ? "" : ", less the event's mean";
    chart.xAxis(roundTicks, 60, located ? "P less the origin time (s)" : `P${less} (s)`).yAxis(roundTicks, `S − P${less} (s)`);
    const isOwn = (at) => stations[at] === shown.id, order = [...x.keys()].sort((a, b) => isOwn(a) - isOwn(b));
    const pointAt = chart.points(order, (at) => x[at], (at) => y[at], (at) => (isOwn(at) ? "known" : "event"), () => 1.3);
    if (ratio) chart.clipped(() => chart.line(chart.xRange.map((seconds) => [chart.x(seconds), chart.y((ratio - 1) * seconds)]), "ink", 1));
    chart.gestures({
      click: (...pixel) => openEvent(rows[pointAt(...pixel)] ?? -1),
      hover: (...pixel) => pointAt(...pixel) >= 0 && `${nameOf(stations[pointAt(...pixel)])}\n${summaryOf(rows[pointAt(...pixel)])}`,
    });
  },
};
