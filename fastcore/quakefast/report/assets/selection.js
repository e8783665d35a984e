// The events that the address selects. The map, the sections, the magnitude plots and the table all show the same ones.

const FILTERS = {
  score: [(least) => (row) => COLUMNS.score[row] >= least, (least) => `score ≥ ${least}`],
  n_stations: [(least) => (row) => COLUMNS.n_stations[row] >= least, (least) => `stations ≥ ${least}`],
  family: [(family) => (row) => COLUMNS.family[row] === Number(family), (family) => `family ${family}`],
  found_by: [(way) => (row) => COLUMNS.found_by[row] === way, (way) => `found by ${FOUND_BY[way] ?? way}`],
  status: [(status) => (row) => EVENTS.known_status[row] === status, String],
  quality: [(quality) => (row) => (EVENTS.quality[row] || "no") === quality, (quality) => `${quality} location`],
  verdict: [(verdict) => (row) => (review.verdicts[row] || "unmarked") === verdict, (verdict) => `review: ${verdict}`],
  drawn: [() => (row) => row in DATA.cuts, () => "with waveforms"],
};
const RANGES = { east: "km east", north: "km north", along: "km along A", across: "km along B", depth: "km deep", magnitude: "in magnitude" };
const SELECTING = ["from", "to", ...Object.keys(FILTERS), ...Object.keys(RANGES)];

const selection = {
  key: null,

  /** Marking does not select again, so a row stays in view until the filters change. */
  update() {
    const given = shown.query, key = JSON.stringify([...SELECTING, "azimuth", "positions"].map((name) => given[name]));
    if (key === this.key) return;
    this.key = key;
    this.relocated = given.positions === "relocated" && has("relocated_latitude");
    this.azimuth = Number.isFinite(parseFloat(given.azimuth)) ? parseFloat(given.azimuth) : (DATA.map?.azimuth ?? 90);
    const { east, north, depth } = hypocentres(this.relocated ? "relocated_" : ""), magnitudes = EVENTS.magnitude;
    const [sine, cosine] = [Math.sin(this.azimuth * RADIANS), Math.cos(this.azimuth * RADIANS)];
    this.turned = { along: (x, y) => x * sine + y * cosine, across: (x, y) => x * cosine - y * sine };
    const turned = (name) => (row) => (east[row] === null ? null : this.turned[name](east[row], north[row]));
    this.values = { east: (row) => east[row], north: (row) => north[row], along: turned("along"), across: turned("across") };
    Object.assign(this.values, { depth: (row) => depth[row], magnitude: (row) => magnitudes[row] });

    const [from, to] = ["from", "to"].map((name) => readTime(given[name] ?? "", RECORD[0]));
    this.period = from.why && to.why ? null : [from.first ?? -Infinity, to.last ?? Infinity];
    const tests = Object.entries(FILTERS).filter(([name]) => given[name]).map(([name, [test]]) => test(given[name]));
    if (this.period) tests.push((row) => this.period[0] <= timeOf(row) && timeOf(row) < this.period[1]);
    for (const name of Object.keys(RANGES).filter((name) => this.range(name))) {
      const [low, high] = this.range(name), value = this.values[name];
      tests.push((row) => value(row) !== null && low <= value(row) && value(row) <= high);
    }
    this.holds = ROWS.map((row) => tests.every((test) => test(row)));
    this.rows = ROWS.filter((row) => this.holds[row]);
  },

  range(name) {
    const ends = shown.query[name]?.split(",").map(parseFloat);
    return ends?.length === 2 && ends.every(Number.isFinite) ? ends : null;
  },

  /** Return the address's words for ranges that were dragged over. `time` is one of them. */
  of({ time, ...ranges }) {
    const digits = ([low, high]) => Math.min(Math.max(2 - Math.floor(Math.log10(high - low)), 0), 6);
    const words = Object.entries(ranges).map(([name, range]) => [name, `${range.map((end) => Number(end.toFixed(digits(range))))}`]);
    return { ...Object.fromEntries(words), ...(time && { from: clock(time[0]), to: clock(time[1]) }) };
  },

  cleared() {
    return { ...shown.query, ...Object.fromEntries(SELECTING.map((name) => [name, ""])) };
  },

  /** Return a button for each of these parts of the selection, which takes it away. */
  chips(names = SELECTING) {
    const words = (name, value) =>
      name in RANGES ? `${value.replace(",", " to ")} ${RANGES[name]}` : (FILTERS[name]?.[1](value) ?? `${name} ${value}`);
    return names.filter((name) => shown.query[name]).map((name) => (
      element("button", { className: "chip", title: "Remove from the selection", onclick: () => setQuery({ [name]: "" }) },
        `${words(name, shown.query[name])} ×`)));
  },
};
