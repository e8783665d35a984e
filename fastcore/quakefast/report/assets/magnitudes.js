// The magnitude-frequency plot. The fit is that of seismicity.py, made here so that it follows the selection.

const CORRECTION_BINS = 2, ENOUGH_MAGNITUDES = 30;
const binOf = (magnitude) => Math.floor(magnitude * 10 + 0.5 + 1e-9);

/** Return [bin, count] in order. A bin is a tenth of a unit. */
function binned(magnitudes) {
  const counts = new Map();
  for (const magnitude of magnitudes) counts.set(binOf(magnitude), (counts.get(binOf(magnitude)) ?? 0) + 1);
  return [...counts].sort((a, b) => a[0] - b[0]);
}

function gutenbergRichter(magnitudes) {
  if (magnitudes.length < ENOUGH_MAGNITUDES) return null;
  const bins = binned(magnitudes), lowest = bins.reduce((best, each) => (each[1] > best[1] ? each : best))[0] + CORRECTION_BINS;
  const sum = (term) => bins.reduce((total, [bin, number]) => total + (bin >= lowest ? number * term(bin / 10) : 0), 0);
  const number = sum(() => 1), mean = sum((magnitude) => magnitude) / number, b = Math.LOG10E / (mean - (lowest - 0.5) / 10);
  const error = Math.LN10 * b ** 2 * Math.sqrt(sum((magnitude) => (magnitude - mean) ** 2) / (number * (number - 1)));
  return number < ENOUGH_MAGNITUDES ? null : { completeness: lowest / 10, b, error, number };
}

const MAGNITUDE_TITLE = `magnitude (${DATA.events.magnitude_type?.words.filter(Boolean).join(", ") || "of no stated type"})`;

function drawFrequency(canvas, rows) {
  const magnitudes = rows.map(selection.values.magnitude).filter((value) => value !== null), bins = binned(magnitudes);
  const top = Math.log10(Math.max(magnitudes.length, 10)), fit = gutenbergRichter(magnitudes);
  const chart = new Chart(canvas, 230, padded(extent(EVENTS.magnitude), 0.2), [-0.15, top + 0.2], { left: 62, bottom: 36 });
  chart.xAxis(roundTicks, 45, MAGNITUDE_TITLE).yAxis(decadeTicks, "events");
  let left = magnitudes.length;
  const counted = bins.map(([bin, number]) => ({ magnitude: bin / 10, number, above: (left -= number) + number }));
  for (const { magnitude, number } of counted) {
    const [x, y] = [chart.x(magnitude - 0.045), chart.y(Math.log10(number))];
    chart.box(x, y, chart.x(magnitude + 0.045) - x, chart.bottom - y, "swept");
  }
  const pointAt = chart.points(counted, (each) => each.magnitude, (each) => Math.log10(each.above), () => "ink", () => 2);
  if (fit) {
    const y = (magnitude) => chart.y(Math.log10(fit.number) - fit.b * (magnitude - fit.completeness)), x = chart.x(fit.completeness);
    chart.clipped(() => chart.line([[x, y(fit.completeness)], [chart.right, y(chart.xRange[1])]], "p", 1.5));
    chart.line([[x, chart.top], [x, chart.bottom]], "p", 1, [4, 3]);
  }
  chart.outline(selection.range("magnitude"), null);
  const describe = ({ magnitude, number, above }) => (above ? `M ${magnitude.toFixed(1)}: ${count(number)}, and ${count(above)} at or above` : "");
  chart.gestures({ hover: (x, y) => describe(pointAt(x, y)), drag: (magnitude) => setQuery(selection.of({ magnitude })), flat: true });
  return fit
    ? `Completeness ${fixed(1)(fit.completeness)}, b = ${fit.b.toFixed(2)} ± ${fit.error.toFixed(2)}, from ${plural(fit.number, "event")}.`
    : `A b-value needs ${ENOUGH_MAGNITUDES} events above completeness.`;
}
