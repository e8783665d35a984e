// The charts of "Why this result": scores against chance, and examples of the noise that was dropped.

const whyView = {
  draw() {
    const byOnsets = (row) => COLUMNS.found_by[row] === "onsets", scoresOf = (rows) => rows.map((row) => COLUMNS.score[row]);
    this.drawBackground(byId("background"), DATA.background.correlation, scoresOf(ROWS.filter((row) => !byOnsets(row))));
    if (DATA.background.onsets.length) this.drawBackground(byId("onsets-background"), DATA.background.onsets, scoresOf(ROWS.filter(byOnsets)));
    document.querySelectorAll("canvas.example").forEach((canvas, at) => {
      const example = DATA.examples[at], third = lengthOf(example) / DATA.rate_hz / 3;
      const chart = new Chart(canvas, 120, [0, 3 * third], [0, 1], { left: 4, bottom: 36 });
      chart.box(chart.x(third), chart.top, chart.x(third) - chart.left, chart.bottom - chart.top, "chosen");
      chart.xAxis(ticksFrom(third), 50, "seconds");
      drawTrace(chart, { samples: unpack(example, 0), start: 0 }, chart.y(0.5), 36, "ink");
    });
  },

  /** Return the score at which the table's rate falls to the one that the settings allow, or null if it never does. */
  threshold(table) {
    const allowed = DATA.max_false_alarms_per_day, at = table.findIndex(([, rate]) => rate <= allowed);
    if (at < 1) return null;
    const [[low, above], [high, below]] = table.slice(at - 1, at + 1);
    return below ? low + ((high - low) * Math.log(above / allowed)) / Math.log(above / below) : high;
  },

  drawBackground(canvas, table, given) {
    const threshold = this.threshold(table), scores = Float64Array.from(given).sort(), usual = threshold ?? scores[0] ?? 6;
    const chance = table.filter(([score]) => score > 0).map(([score, rate]) => [score, rate * DATA.live_days]);
    const range = [Math.max(Math.min(0.6 * usual, 0.9 * (scores[0] ?? usual)), 0.5), 1.05 * Math.max(scores.at(-1) ?? 0, 2 * usual)].map(Math.log10);
    const chart = new Chart(canvas, DATA.background.onsets.length ? 190 : 250, range, [-3, Math.log10(Math.max(scores.length, 100)) + 0.7], { left: 62, bottom: 36 });
    const ticks = () => [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500].map((at) => [Math.log10(at), `${at}`]);
    chart.xAxis((low, high) => ticks().filter(([at]) => low <= at && at <= high), 1, "score").yAxis(decadeTicks, "number at or above");
    const pixel = ([at, number]) => [chart.x(Math.log10(at)), chart.y(Math.log10(Math.max(number, 1e-9)))], steps = [];
    scores.forEach((at, below) => {
      if (at !== scores[below - 1]) steps.push([scores[below - 1] ?? at, scores.length - below], [at, scores.length - below]);
    });
    chart.clipped(() => {
      chart.line(chance.map(pixel), "chance", 2);
      chart.line([...steps, ...steps.slice(-1).map(([at]) => [at, 0])].map(pixel), "event", 2);
    });
    if (threshold === null) return;
    const x = chart.x(Math.log10(threshold));
    chart.line([[x, chart.top], [x, chart.bottom]], "p", 1.5, [5, 3]);
    chart.text(`threshold ${threshold.toFixed(1)}`, x + 6, chart.top + 8, "left", "p");
  },
};
