// The table of events, and one event's facts and record section.

const columnOf = (name, title, width, more = {}) => ({ name, title, width, value: (row) => EVENTS[name][row], ...more });

const eventsView = {
  form: byId("filters"),
  mode: "alone",
  list: new List(
    byId("event-list"),
    [
      columnOf("event_id", "Id", ROWS.length > 9999 ? 56 : 42),
      columnOf("time", "Time (UTC)", 146, { format: (ms) => clock(Math.floor(ms)), left: true, hint: "Of the first arrival" }),
      columnOf("score", "Score", 54, { format: fixed(1), hint: "In standard deviations of chance" }),
      columnOf("n_stations", "Sta.", 40, { hint: "Stations with an arrival" }),
      columnOf("family", "Family", 56),
      LOCATED
        ? columnOf("depth_km", "Depth", 54, { format: fixed(1), hint: "In km below sea level" })
        : columnOf("snr", "SNR", 50, { format: (snr) => (snr < 1e4 ? fixed(snr < 100 ? 1 : 0)(snr) : snr.toExponential(0)) }),
      SIZED
        ? columnOf("magnitude", "Mag.", 48, { format: fixed(1), hint: MAGNITUDE_TITLE })
        : columnOf("correlation", "Corr.", 48, { format: fixed(2), hint: "Correlation with its best match" }),
      COMPARED ? columnOf("known_status", "Status", 56, { left: true }) : columnOf("found_by", "Found", 56, { left: true }),
      { name: "review", title: "Review", width: 94, value: (row) => review.verdicts[row] + " ✎".repeat(review.notes.has(row)), left: true },
    ],
    { sortKey: "sort", idOf: (row) => EVENTS.event_id[row], verdictOf: (row) => review.verdicts[row] },
  ),

  start() {
    this.form.oninput = ({ target: { name, value } }) => {
      const time = name === "from" || name === "to" ? readTime(value, RECORD[0]) : {};
      setQuery({ [name]: value }, "");
      if (time.first && selection.rows.length) this.list.choose(this.nearest(time.first, selection.rows));
    };
    this.form.querySelector("[type=reset]").onclick = (event) => {
      event.preventDefault();
      setQuery(selection.cleared());
    };
    byId("find").oninput = () => this.find();
    byId("note").oninput = ({ target }) => {
      review.write(this.row, target.value.trim());
      this.list.draw();
      showUnsaved();
    };
    for (const button of byId("event-modes").children) button.onclick = () => this.setMode(button.value);
  },

  nearest(ms, rows) {
    return rows.reduce((best, row) => (Math.abs(timeOf(row) - ms) < Math.abs(timeOf(best) - ms) ? row : best));
  },

  /** The day in view is the one at which the typing began, so that it does not follow what half a time opens. */
  find() {
    const text = byId("find").value.trim(), named = rowOfId(text);
    if (text.length < 2 || !this.dayMs) this.dayMs = EVENTS.time[this.row] ?? RECORD[0];
    const { first, why } = readTime(text, this.dayMs), row = named >= 0 || why ? named : (rowsNear(first)[0] ?? -1);
    if (row >= 0) this.list.choose(row);
    const apart = named < 0 && row >= 0 && `The nearest event is ${duration(Math.abs(timeOf(row) - first))} ${timeOf(row) < first ? "before" : "after"} that.`;
    byId("filter-hint").textContent = !text ? "" : row < 0 ? `${why ?? "There are no events."} An event's number works too.` : apart || "";
  },

  get row() {
    return this.list.chosen;
  },

  draw() {
    this.fillForm();
    this.list.fill(selection.rows);
    const before = this.row, named = rowOfId(shown.id), row = this.list.show(named < 0 ? null : named);
    if (row !== before) sections.zoom = null;
    const outside = row !== null && !selection.holds[row] ? ` Event ${EVENTS.event_id[row]} is not among them.` : "";
    byId("event-count").textContent = `${count(selection.rows.length)} of ${plural(ROWS.length, "event")}.${outside} Press ? for the keys.`;
    const range = ROWS.length ? `Its events are ${EVENTS.event_id[0]} to ${EVENTS.event_id.at(-1)}.` : "It has no events.";
    const absent = shown.id ? `This run has no event ${shown.id}. ${range}` : ROWS.length ? "No event passes the filters." : "This run has no events.";
    if (!showDetail("event", row === null && absent)) return;
    this.describe(row, row !== before);
    const cut = DATA.cuts[row];
    byId("event-pair").hidden = byId("event-tools").hidden = !cut?.lines.length;
    byId("event-absent").hidden = Boolean(cut);
    if (cut?.lines.length) this.drawWaveforms(row, cut);
  },

  fillForm() {
    const whys = [];
    for (const input of [...this.form.elements].filter(({ name }) => name)) {
      const value = shown.query[input.name] ?? "", why = value && ["from", "to"].includes(input.name) && readTime(value, RECORD[0]).why;
      if (input.value !== value) input.value = value;
      input.setCustomValidity(why || "");
      if (why) whys.push(why);
    }
    byId("filter-hint").textContent = whys[0] ?? "";
    byId("event-chips").replaceChildren(...selection.chips(Object.keys(RANGES)));
  },

  describe(row, isAnother) {
    const of = (name) => EVENTS[name][row], family = of("family"), match = rowOfId(`${of("best_match")}`);
    byId("event-title").textContent = `Event ${of("event_id")}, ${clock(of("time"), 22)} UTC`;
    byId("event-title").title = of("public_id");
    pressVerdict("event", review.verdicts[row]);
    const error = (km) => (km === null ? "" : ` ± ${figures(km, 2)} km`), across = [of("latitude_uncertainty_km"), of("longitude_uncertainty_km")];
    const ours = hypocentres(), apart = (prefix) => {
      const { east, north } = hypocentres(prefix);
      return east[row] === null || ours.east[row] === null ? "" : `${figures(Math.hypot(east[row] - ours.east[row], north[row] - ours.north[row]), 2)} km away`;
    };
    const depth = (prefix) => of(`${prefix}depth_km`) !== null && `${figures(of(`${prefix}depth_km`))} km deep`;
    const size = (prefix, type) => of(`${prefix}magnitude`) !== null && `${type} ${fixed(1)(of(`${prefix}magnitude`))}`;
    const place = of("latitude") === null ? [LOCATED && "not located"] : [
      of("origin_s") !== null && `origin ${clock(of("time") + 1000 * of("origin_s"), 22).slice(11)}`,
      placeText(of("latitude"), of("longitude")) + error(across.includes(null) ? null : Math.max(...across)),
      depth("") && depth("") + error(of("depth_uncertainty_km")),
      of("quality") === "poor" && element("b", { className: "warning" }, "poorly located"),
      { template: "placed with its template", stack: "located by its family's stack" }[of("located_by")],
      of("n_p") + of("n_s") > 0 && `${of("n_p")} P, ${of("n_s")} S`,
      of("residual_s") !== null && `residual ${figures(of("residual_s"), 2)} s`,
      of("gap_deg") !== null && `gap ${Math.round(of("gap_deg"))}°`,
      of("relocated_latitude") !== null && `relocated ${joined([apart("relocated_"), depth("relocated_")], ", ").join("")}`,
    ];
    const listed = of("known_location_source") === "catalog" && (apart("known_") || placeText(of("known_latitude"), of("known_longitude"), 3));
    const theirs = joined([size("known_", "M"), listed, listed && depth("known_")], ", ").join("");
    const detection = [
      `score ${of("score")} (by chance ${of("false_alarms_per_day") < 1e-6 ? "under 1e-6" : (of("false_alarms_per_day") ?? "unknown")} a day)`,
      `found by ${FOUND_BY[of("found_by")] ?? of("found_by")}`,
      of("known_status") === "known" ? `known${theirs && ` (${theirs})`}` : of("known_status"),
      [element("a", { href: `#families/${family}` }, `family ${family}`), ` of ${plural(MEMBERS.get(family).length, "event")}`],
      match >= 0 && ["best match ", eventLink(match), of("correlation") === null ? "" : `, correlation ${fixed(2)(of("correlation"))}`],
    ];
    const lines = [[size("", /^M/.test(of("magnitude_type")) ? of("magnitude_type") : "magnitude"), ...place], detection].filter((parts) => parts.some(Boolean));
    byId("event-facts").replaceChildren(...lines.map(factLine));
    if (isAnother || document.activeElement !== byId("note")) byId("note").value = review.notes.get(row) ?? "";
    // Times work for rejected events too, and after the numbers have changed.
    const pair = match >= 0 && (this.mode !== "alone" ? `${iso(of("time"))} ${iso(timeOf(match))}` : "");
    byId("event-command").textContent = `quakefast plot ${pair || `record ${iso(of("time"))}`}`;
  },

  drawWaveforms(row, cut) {
    const match = rowOfId(`${EVENTS.best_match[row]}`), theirs = DATA.cuts[match];
    const other = theirs && { cut: theirs, row: match, shift: theirs.leader === cut.leader ? cut.zero_s - theirs.zero_s : 0 };
    const mode = other ? this.mode : "alone", height = byId("event-pair").clientHeight, origin = EVENTS.origin_s[row];
    for (const button of byId("event-modes").children) {
      Object.assign(button, { ariaPressed: button.value === mode, disabled: !other && button.value !== "alone" });
    }
    byId("event-tools").dataset.mode = mode;
    byId("match").hidden = mode !== "beside";
    sections.draw(byId("event-traces"), height, { cut, row, origin, other, mode });
    if (mode === "beside") sections.draw(byId("match-traces"), height, { cut, row, origin, other, mode: "instead" });
  },

  setMode(mode) {
    this.mode = mode;
    redraw();
  },

  keys: {
    b() {
      this.setMode(this.mode === "beside" ? "alone" : "beside");
    },
    o() {
      this.setMode(this.mode === "under" ? "alone" : "under");
    },
    f() {
      navigate("families", EVENTS.family[this.row]);
    },
    t() {
      byId("note").focus();
    },
  },
};

function pressVerdict(scope, verdict) {
  for (const button of document.querySelectorAll(`[data-scope=${scope}] button`)) {
    button.ariaPressed = button.dataset.verdict === verdict;
  }
}
