// Where and how big: the map, two depth sections, and the magnitude plots, which share one selection.

const placesView = {
  view: null,
  selecting: false,

  start() {
    if (!DATA.map) return;
    const form = byId("map-options");
    form.oninput = ({ target }) => {
      const value = target.type === "checkbox" && !target.checked ? "" : target.value;
      setQuery({ [target.name]: value, ...(target.name === "azimuth" && { along: "", across: "" }) });
    };
    const actions = {
      "zoom-in": () => this.zoom(1 / 1.6),
      "zoom-out": () => this.zoom(1.6),
      "fit-events": () => this.look(this.eventsView()),
      "fit-network": () => this.look(this.networkView()),
      "select-area": () => {
        byId("select-area").ariaPressed = this.selecting = !this.selecting;
        redraw();
      },
    };
    for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  },

  /** A few stray locations must not shrink the rest to a dot. */
  bulk(value, rows = selection.rows) {
    const good = rows.filter((row) => value(row) !== null && EVENTS.quality[row] !== "poor");
    const values = (good.length > 2 ? good : rows).map(value), [low, high] = quantiles(values, 0.1, 0.9);
    return low === null ? null : extent(values.filter((each) => each >= low - (high - low) && each <= high + (high - low)));
  },

  eventsView() {
    const [east, north] = [this.bulk(selection.values.east), this.bulk(selection.values.north)], network = this.networkView();
    return east ? { ...viewOf(east, north), width: Math.max(east[1] - east[0], network.width / 40) } : network;
  },

  networkView() {
    const [easts, norths] = ["east", "north"].map((name, axis) => [...SITES.map(({ km }) => km[axis]), ...quantiles(ROWS.map(selection.values[name]), 0, 1)]);
    return viewOf(easts, norths);
  },

  look(view) {
    this.view = view;
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.drawPlaces();
    });
  },

  zoom(factor, x = (this.map.left + this.map.right) / 2, y = (this.map.top + this.map.bottom) / 2) {
    const { east, north, perPixel = this.map.perPixel } = this.view, next = Math.min(Math.max(perPixel * factor, 1e-4), 20);
    const [across, up] = [x - (this.map.left + this.map.right) / 2, (this.map.top + this.map.bottom) / 2 - y];
    this.look({ east: east + across * (perPixel - next), north: north + up * (perPixel - next), perPixel: next });
  },

  draw() {
    const chosen = selection.rows.filter((row) => !isNoise(row)), chips = selection.chips();
    const clear = element("button", { onclick: () => setQuery(selection.cleared()) }, "Clear");
    const link = element("a", { href: "#events" }, `${count(selection.rows.length)} of ${plural(ROWS.length, "event")}`);
    const hint = "Drag over a section or a magnitude plot to select, or over the map with Shift. Click an event to open it.";
    byId("map-selection").replaceChildren(link, ...(chips.length ? [...chips, clear] : [element("span", { className: "note" }, hint)]));
    this.style(chosen);
    if (DATA.map) {
      const { elements } = byId("map-options"), given = { colour: this.colouring, positions: selection.relocated ? "relocated" : "" };
      for (const [name, value] of Object.entries(given)) if (elements[name]) elements[name].value = value;
      if (document.activeElement !== elements.azimuth) elements.azimuth.value = selection.azimuth;
      if (elements.layer) elements.layer.checked = shown.query.layer === "catalogue";
      this.view ??= this.eventsView();
      this.drawPlaces();
      const unplaced = chosen.filter((row) => selection.values.east(row) === null).length;
      byId("map-unplaced").textContent = unplaced ? `Not drawn: ${plural(unplaced, "event")} with no ${selection.relocated ? "re" : ""}location.` : "";
    }
    this.drawHistory();
    if (SIZED) byId("b-value").textContent = drawFrequency(byId("frequency"), chosen);
  },

  /** Set the order, colour and size of the points. */
  style(chosen) {
    const choices = { time: timeOf, ...(LOCATED && { depth: selection.values.depth }), ...(SIZED && { magnitude: selection.values.magnitude }) };
    this.colouring = Object.hasOwn(choices, shown.query.colour) ? shown.query.colour : "time";
    const value = choices[this.colouring], share = this.colouring === "magnitude" ? 0 : 0.02;
    const [low, high] = quantiles(chosen.map(value), share, 1 - share), isOut = (row) => !selection.holds[row] || isNoise(row);
    this.shade = (row) => (isOut(row) ? "unselected" : value(row) === null ? "chance" : ramp((value(row) - low) / (high - low || 1)));
    const [small, large] = [quantiles(SIZES, 0.2)[0], extent(SIZES)[1]], least = ROWS.length > 3000 ? 0.9 : 2.2;
    const radius = (size) => least + (10 * Math.max((size ?? small) - small, 0) ** 2) / Math.max(large - small, 3) ** 2 + 0.4 * Math.max((size ?? small) - small, 0);
    this.radius = (row) => (isOut(row) ? least : radius(SIZES[row]));
    // Among few events the small ones go on top, so that all show. In a crowd the large ones do.
    const sign = ROWS.length > 3000 ? 1 : -1;
    this.bySize ??= ROWS.toSorted((a, b) => sign * ((SIZES[a] ?? -99) - (SIZES[b] ?? -99)));
    this.order = [...this.bySize.filter(isOut), ...this.bySize.filter((row) => !isOut(row))];

    const label = { time: (ms) => clock(ms, 16), depth: (km) => `${figures(km)} km`, magnitude: (size) => `M ${fixed(1)(size)}` }[this.colouring];
    const sizes = small === null ? [] : wholeTicks(small, large, 4).map(([size]) => {
      const dot = element("i", { className: "size" });
      dot.style.width = dot.style.height = `${2 * radius(size)}px`;
      return element("span", {}, dot, SIZED ? `M ${size}` : `${figures(10 ** size)} counts`);
    });
    byId("map-key").replaceChildren(...(low === null ? [] : [rampKey(label(low), label(high))]), ...sizes);
  },

  drawEvents(chart, x, y, rows = this.order) {
    const quality = EVENTS.quality;
    return chart.points(rows, x, y, this.shade, this.radius, (row) => quality[row] === "poor");
  },

  drawPlaces() {
    const { values } = selection, height = Math.min(Math.max(innerHeight - 290, 400), 760);
    const chart = (this.map = drawBaseMap(byId("epicentres"), height, this.view));
    const half = 0.5 * Math.min(chart.right - chart.left, chart.bottom - chart.top) * chart.perPixel;
    [..."AB"].forEach((name, at) => {
      const azimuth = (selection.azimuth + 90 * at) * RADIANS;
      const ends = [-0.95, 0.95].map((side) => chart.pixel([this.view.east + side * half * Math.sin(azimuth), this.view.north + side * half * Math.cos(azimuth)]));
      chart.line(ends, "rejected", 1, [6, 4]);
      ends.forEach((end, far) => chart.text(name + "′".repeat(far), ...end, "center", "ink", true));
    });
    const missAt = shown.query.layer === "catalogue" ? this.drawCatalogue(chart) : () => -1;
    const events = onEvents(this.drawEvents(chart, values.east, values.north)), sitesAt = drawStations(chart);
    drawScale(chart);
    chart.outline(selection.range("east"), selection.range("north"));
    const pan = (across, down) => {
      const { east, north, perPixel = this.map.perPixel } = this.view;
      this.look({ east: east - across * perPixel, north: north + down * perPixel, perPixel });
    };
    chart.gestures({
      click: (x, y) => (missAt(x, y) < 0 ? events.click(x, y) : navigate("missed", missAt(x, y) + 1)),
      hover: (x, y) => sitesAt(x, y).map(siteText).join("\n") || (missAt(x, y) < 0 ? events.hover(x, y) : missText(missAt(x, y))),
      drag: (east, north) => setQuery(selection.of({ east, north })),
      pan: this.selecting ? null : pan,
      zoom: (...turn) => this.zoom(...turn),
    });
    const isInView = (row) => {
      const x = values.east(row), y = values.north(row);
      return x !== null && x >= chart.xRange[0] && x <= chart.xRange[1] && y >= chart.yRange[0] && y <= chart.yRange[1];
    };
    const seen = this.order.filter(isInView), depths = padded(this.bulk(values.depth, seen) ?? [0, 10], half / 10).reverse();
    const spans = ["along", "across"].map((name) => extent(seen.map(values[name]))), reach = 0.54 * Math.max(half, ...spans.map(([low, high]) => high - low));
    spans.forEach(([low, high], at) =>
      this.drawSection(seen, ["along", "across"][at], "AB"[at], [-reach, reach].map((side) => (low + high) / 2 + side), depths, height / 2));
    const stray = selection.rows.filter((row) => values.east(row) !== null && !isInView(row));
    byId("map-outside").textContent = stray.length ? `Outside this view: ${plural(stray.length, "event")}.` : "";
  },

  /** Join each known event to the catalogue's epicentre, and mark the missed ones. */
  drawCatalogue(chart) {
    const { east, north } = hypocentres("known_"), { values } = selection;
    const rows = selection.rows.filter((row) => east[row] !== null && values.east(row) !== null);
    const joins = rows.flatMap((row) => [chart.pixel([east[row], north[row]]), chart.pixel([values.east(row), values.north(row)]), [0, NaN]]);
    chart.clipped(() => chart.line(joins, "known", 0.6));
    chart.points(rows, (row) => east[row], (row) => north[row], () => "known", () => 1.5);
    const places = DATA.missed.map(({ latitude, longitude }) => (latitude === null ? [null, null] : toKm(latitude, longitude)));
    return chart.points([...places.keys()], (at) => places[at][0], (at) => places[at][1], () => "missed", () => 5, () => true);
  },

  drawSection(rows, name, letter, range, depths, height) {
    const chart = new Chart(byId(`section-${name}`), height, range, depths, { left: 52, bottom: 36, top: 14 });
    const stretch = ((range[1] - range[0]) / (chart.right - chart.left)) * ((chart.bottom - chart.top) / (depths[0] - depths[1]));
    const azimuth = (((selection.azimuth + 90 * (letter === "B")) % 360) + 360) % 360;
    chart.xAxis(roundTicks, 50, `km towards ${azimuth}° (vertical exaggeration ${figures(stretch, 2)})`).yAxis(roundTicks, "depth (km)");
    chart.text(letter, chart.left, 6, "left", "ink");
    chart.text(`${letter}′`, chart.right, 6, "right", "ink");
    const rowAt = this.drawEvents(chart, selection.values[name], selection.values.depth, rows);
    chart.outline(selection.range(name), selection.range("depth"));
    chart.gestures({ ...onEvents(rowAt), drag: (along, depth) => setQuery(selection.of({ [name]: along, depth })) });
  },

  drawHistory() {
    const chart = sizeAxis(new Chart(byId("history"), 230, RECORD, padded(extent(SIZES)), { left: 62 }).xAxis(timeTicks));
    const rowAt = chart.points(this.order, timeOf, (row) => SIZES[row], this.shade);
    chart.outline(selection.period, selection.range("magnitude"));
    chart.gestures({ ...onEvents(rowAt), drag: (time, magnitude) => setQuery(selection.of(SIZED ? { time, magnitude } : { time })), flat: !SIZED });
  },
};
