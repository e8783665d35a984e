// A map on a chart whose axes are kilometres east and north: its graticule, scale and stations.

/** Return the view that holds these points: a centre, and the kilometres that its shorter side must span at least. */
function viewOf(easts, norths) {
  const [[west, east], [south, north]] = [extent(easts), extent(norths)];
  return { east: (west + east) / 2, north: (south + north) / 2, width: east - west, height: north - south };
}

function drawBaseMap(canvas, height, view) {
  const chart = new Chart(canvas, height, [0, 1], [0, 1], { left: 56, right: 6, top: 6 });
  const [across, up] = [chart.right - chart.left, chart.bottom - chart.top];
  chart.perPixel = view.perPixel ?? (Math.max(view.width / Math.max(across - 70, 40), view.height / (up - 60)) || 0.01);
  chart.xRange = [-0.5, 0.5].map((side) => view.east + side * across * chart.perPixel);
  chart.yRange = [-0.5, 0.5].map((side) => view.north + side * up * chart.perPixel);
  chart.pixel = ([east, north]) => [chart.x(east), chart.y(north)];
  drawGraticule(chart);
  Object.assign(chart.pen, { strokeStyle: colour("rejected"), lineWidth: 1 }).strokeRect(chart.left, chart.top, across, up);
  return chart;
}

function drawGraticule(chart) {
  const steps = Array.from({ length: 41 }, (_, step) => step / 40), between = ([low, high], share) => low + share * (high - low);
  const corners = steps.flatMap((share) => [0, 1].flatMap((side) => [[share, side], [side, share]]));
  const edge = corners.map(([x, y]) => toDegrees(between(chart.xRange, x), between(chart.yRange, y)));
  const latitudes = extent(edge.map(([latitude]) => latitude)), longitudes = extent(edge.map(([, longitude]) => longitude));
  for (const pole of [-90, 90]) {
    const [x, y] = chart.pixel(toKm(pole, 0));
    if (x > chart.left && x < chart.right && y > chart.top && y < chart.bottom) [latitudes[+(pole > 0)], longitudes[0], longitudes[1]] = [pole, -180, 180];
  }
  const label = (value) => `${Number((Math.abs(value) > 180 ? value - 360 * Math.sign(value) : value).toFixed(6))}°`;
  const draw = (place, axis, border, write) => {
    const points = steps.map((share) => chart.pixel(toKm(...place(1.1 * share - 0.05))));
    chart.clipped(() => chart.line(points, "rule"));
    const at = points.findIndex((point, index) => index && (point[axis] - border) * (points[index - 1][axis] - border) <= 0);
    if (at > 0) write(between([points[at - 1][1 - axis], points[at][1 - axis]], (border - points[at - 1][axis]) / (points[at][axis] - points[at - 1][axis])));
  };
  for (const [latitude] of roundTicks(...latitudes, (chart.bottom - chart.top) / 60)) {
    draw((share) => [latitude, between(longitudes, share)], 0, chart.left, (y) =>
      y > chart.top && y < chart.bottom && chart.text(label(latitude), chart.left - 4, y, "right"));
  }
  for (const [longitude] of roundTicks(...longitudes, (chart.right - chart.left) / 75)) {
    draw((share) => [between(latitudes, share), longitude], 1, chart.bottom, (x) =>
      x > chart.left && x < chart.right - 20 && chart.text(label(longitude), x, chart.bottom + 12, "center"));
  }
}

function drawScale(chart) {
  const [, [km, label]] = roundTicks(0, (chart.right - chart.left) * chart.perPixel, 8), length = km / chart.perPixel;
  chart.box(chart.left + 8, chart.bottom - 10, length, 2, "ink");
  chart.text(`${label} km`, chart.left + 12 + length, chart.bottom - 9, "left", "ink", true);
}

/** Name each station where there is room, by a line if need be. Returns a function that finds those near a pixel. */
function drawStations(chart) {
  const inside = (x, y, margin = 0) => x > chart.left + margin && x < chart.right - margin && y > chart.top + 5 && y < chart.bottom - 5;
  const sites = SITES.map((site) => [site, ...chart.pixel(site.km)]).filter(([, x, y]) => inside(x, y));
  const taken = sites.map(([, x, y]) => [x, y, 6]), labels = [];
  for (const [{ name }, x, y] of sites) {
    const label = codeOf(name), half = chart.pen.measureText(label).width / 2 + 1;
    const spots = [0, 14, 30, 48].flatMap((far) => [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]]
      .map(([across, down]) => [x + across * (half + 8 + far), y + down * (14 + far), far]));
    const spot = spots.find(([at, up]) => inside(at, up, half) && taken.every((o) => Math.abs(o[0] - at) > half + o[2] || Math.abs(o[1] - up) > 11));
    if (!spot) continue;
    if (spot[2]) chart.line([[x, y], spot], "rejected");
    taken.push([spot[0], spot[1], half]);
    labels.push([label, spot[0], spot[1]]);
  }
  for (const [{ name }, x, y] of sites) {
    chart.line([[x - 6, y + 4], [x, y - 7], [x + 6, y + 4], [x - 6, y + 4]], "ink");
    Object.assign(chart.pen, { fillStyle: colour("ink"), globalAlpha: DATA.timed[name] / Math.max(ROWS.length, 1) }).fill();
    chart.pen.globalAlpha = 1;
  }
  for (const label of labels) chart.text(...label, "center", "ink", true);
  return (x, y) => sites.filter(([, at, up]) => Math.hypot(at - x, up - y) < 8).map(([site]) => site);
}

const siteText = ({ name, latitude, longitude, elevation_m }) =>
  `${nameOf(name)}: ${placeText(latitude, longitude)}, ${Math.round(elevation_m)} m, picks in ${plural(DATA.timed[name], "event")}`;
