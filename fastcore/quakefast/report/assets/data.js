// The run's data, and how its values are written. Events are columns, and an event is known by its row in them.
// Text from the data reaches the page only through textContent and the canvas.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const ROWS = DATA.events.time.map((_, row) => row);
const NO_VALUES = ROWS.map(() => null);
const has = (name) => name in DATA.events;
const COLUMNS = Object.fromEntries(
  Object.entries(DATA.events).map(([name, column]) => [name, column.codes?.map((code) => column.words[code]) ?? column]));
/** A column that the run lacks reads as empty. */
const EVENTS = new Proxy(COLUMNS, { get: (columns, name) => columns[name] ?? NO_VALUES });
const COMPARED = DATA.compared, LOCATED = has("latitude"), SIZED = has("magnitude");
const RECORD = [DATA.start_ms, DATA.end_ms];
const MEMBERS = new Map();
EVENTS.family.forEach((family, row) => (MEMBERS.has(family) ? MEMBERS.get(family).push(row) : MEMBERS.set(family, [row])));
const ROW_OF_NAME = new Map(EVENTS.public_id.map((name, row) => [name, row]).filter(([name]) => name));
const FOUND_BY = { search: "the fingerprint search", sweep: "the matched filter", onsets: "its onsets" };

const iso = (ms) => new Date(Math.round(ms)).toISOString();
const clock = (ms, length = 19) => iso(ms).slice(0, length).replace("T", " ");
const count = (number) => number.toLocaleString("en");
const plural = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;
const fixed = (digits) => (value) => (value === null ? "" : value.toFixed(digits).replace(/^-([0.]+)$/, "$1"));
const figures = (value, digits = 3, long = 1e7) => {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= long) ? rounded.toExponential() : rounded.toLocaleString("en", { maximumFractionDigits: 6 });
};
const stationOf = (channel) => channel.split(".", 2).join(".");
/** A station or channel as users know it, and a station's name without its network. */
const nameOf = (id) => DATA.names[id] ?? id;
const codeOf = (station) => nameOf(station).replace(/^[^.]*\./, "");

function rowOfId(id) {
  const row = /^\d+$/.test(id) ? firstAtLeast(EVENTS.event_id, Number(id)) : -1;
  return EVENTS.event_id[row] === Number(id) ? row : (ROW_OF_NAME.get(id) ?? -1);
}

function duration(ms) {
  const units = [["day", 864e5], ["hour", 36e5], ["minute", 6e4], ["second", 1e3]];
  const [name, size] = units.find(([, size]) => ms >= 2 * size) ?? units.at(-1);
  return plural(Number((ms / size).toPrecision(3)), name);
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const eventLink = (row) => element("a", { href: `#events/${EVENTS.event_id[row]}` }, `event ${EVENTS.event_id[row]}`);

/** Return the parts that are there, with a separator between them. A part may be a list of text and elements. */
const joined = (parts, separator = " · ") => parts.filter(Boolean).flatMap((part, at) => [at ? separator : "", part].flat());

/** Return a line of facts, which breaks only between them. */
const factLine = (parts) => element("p", {}, ...joined(parts.filter(Boolean).map((part) => element("span", {}, ...[part].flat()))));

/** Return the least and the greatest. Spreading 100,000 values into Math.min overflows the stack. */
function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value !== null && value < low) low = value;
    if (value !== null && value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 1];
}

function quantiles(values, ...shares) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? null);
}

function firstAtLeast(sorted, value) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Return the rows around a time, the nearest first. */
function rowsNear(ms) {
  const after = firstAtLeast(EVENTS.time, ms), apart = (row) => Math.abs(EVENTS.time[row] - ms);
  return [after - 2, after - 1, after, after + 1].filter((row) => row in ROWS).sort((a, b) => apart(a) - apart(b));
}

function summaryOf(row) {
  const of = (name) => EVENTS[name][row];
  const facts = [
    of("magnitude") !== null && `M ${fixed(1)(of("magnitude"))}`,
    of("depth_km") !== null && `${figures(of("depth_km"))} km deep`,
    `score ${fixed(1)(of("score"))}`,
    of("known_status"),
    of("quality") === "poor" && "poorly located",
    review.verdicts[row] && `marked as ${review.verdicts[row]}`,
  ];
  return `Event ${of("event_id")}, ${clock(of("time"), 21)}\n${joined(facts).join("")}`;
}
