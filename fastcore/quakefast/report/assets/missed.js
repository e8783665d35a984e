// The events of the user's catalogue that match no row: each one's likely cause, next step and record section.

const missColumn = (name, title, width, more = {}) => ({ name, title, width, value: (at) => DATA.missed[at][name], ...more });
const missText = (at) => {
  const { time, magnitude, name } = DATA.missed[at];
  return `Missed: ${clock(time, 21)}\n${joined([magnitude !== null && `M ${fixed(1)(magnitude)}`, name]).join("")}`;
};
const MISSES = [...DATA.missed.keys()];

const missedView = {
  list: new List(
    byId("missed-list"),
    [
      missColumn("time", "Origin (UTC)", 146, { format: (ms) => clock(Math.floor(ms)), left: true }),
      missColumn("magnitude", "Mag.", 48, { format: fixed(1) }),
      missColumn("depth_km", "Depth", 54, { format: fixed(1), hint: "In km" }),
      missColumn("distance_km", "Near", 48, { format: fixed(0), hint: "Kilometres to the nearest station" }),
      missColumn("live", "Live", 44, { hint: "Stations that were recording ground motion" }),
      missColumn("name", "Likely cause", 176, { left: true }),
    ],
    { sortKey: "missed_sort", idOf: (at) => at + 1 },
  ),

  draw() {
    this.list.fill(MISSES);
    const before = this.list.chosen, at = this.list.show(shown.id - 1 in MISSES ? shown.id - 1 : null);
    const none = COMPARED ? "Every event of your catalogue within this record was found." : "Give a catalogue with the setting catalog, to see which of its events were missed.";
    if (!showDetail("missed", at === null && (shown.id ? `There is no missed event ${shown.id}. There are ${count(MISSES.length)}.` : none))) return;
    if (at !== before) sections.zoom = null;
    const miss = DATA.missed[at], when = ([, seconds]) => `${duration(1000 * Math.abs(seconds))} ${seconds < 0 ? "before" : "after"}`;
    byId("missed-title").textContent = `Missed: ${clock(miss.time, 22)} UTC`;
    const listed = [
      miss.catalog_id,
      miss.magnitude !== null && `M ${fixed(1)(miss.magnitude)}`,
      miss.latitude !== null && placeText(miss.latitude, miss.longitude),
      miss.depth_km !== null && `${figures(miss.depth_km)} km deep`,
      `${miss.live} of ${plural(Object.keys(DATA.timed).length, "station")} live`,
    ];
    const near = [
      miss.event ? ["The nearest row is ", eventLink(miss.event[0]), `, ${when(miss.event)} its expected first arrival.`] : "The run has no events.",
      miss.candidate ? `The nearest candidate is ${when(miss.candidate)}.` : "The search gave no candidates.",
    ];
    byId("missed-facts").replaceChildren(factLine(listed), element("p", {}, ...joined(near, " ")));
    byId("missed-cause").replaceChildren(element("b", {}, `Likely cause: ${miss.name}. `), miss.why, element("br"), element("b", {}, "Next: "), miss.next_step);
    byId("missed-command").textContent = `quakefast plot record ${iso(miss.time)}`;
    byId("missed-pair").hidden = byId("missed-tools").hidden = !miss.cut;
    byId("missed-absent").hidden = Boolean(miss.cut);
    const origin = miss.arrival === miss.time ? null : (miss.time - miss.arrival) / 1000;
    if (miss.cut) sections.draw(byId("missed-traces"), byId("missed-pair").clientHeight, { cut: miss.cut, row: -1, origin });
  },
};
