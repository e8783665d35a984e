// The review: the rows of the file that the run applied, with the steps taken in this browser laid over them.
// A step is a verdict on an event or a family, or an event's note. Notes are kept apart, so no verdict can lose one.

const UNMARKED = "unmarked";

const review = {
  start() {
    journal.open();
    // A file that a spreadsheet has rewritten, or one with no rows, does not name its steps. It shows that it has them.
    const saved = journal.steps.filter(({ id }) => id <= journal.log.saved);
    const state = (steps) => {
      this.replay(journal.standing(steps));
      return JSON.stringify([this.verdicts, [...this.notes].sort(), this.unmatched.length]);
    };
    if (saved.length && state(saved) === state([])) journal.settle(journal.log.saved);
    this.replay();
  },

  sync() {
    if (journal.sync()) this.replay();
  },

  replay(steps = journal.standing()) {
    Object.assign(this, { marks: new Map(), notes: new Map(), unmatched: [] });
    for (const [row, time, verdict, scope, group, note, name] of DATA.review.marks) {
      if (row < 0) this.unmatched.push({ time, verdict, scope, group, note, name });
      if (row >= 0 && verdict) this.marks.set(row, [...(this.marks.get(row) ?? []), { time, verdict, scope, group, name }]);
      if (row >= 0 && note && this.notes.get(row) !== note) this.notes.set(row, joined([this.notes.get(row), note], "; ").join(""));
    }
    steps.forEach((step) => this.apply(step));
    this.resolve();
  },

  /** This is stricter than review.py, which has the last word: a step that fits no event is saved with its time. */
  rowOf({ time, name }) {
    const [nearest, next] = rowsNear(time), apart = (row) => (row === undefined ? Infinity : Math.abs(timeOf(row) - time));
    if (apart(nearest) <= 1 && apart(ROW_OF_NAME.get(name)) > 1) return nearest;
    if (apart(ROW_OF_NAME.get(name)) <= 10 * DATA.within_ms) {
      return apart(ROW_OF_NAME.get(name)) <= Math.max(4 * apart(nearest), 1) ? ROW_OF_NAME.get(name) : -1;
    }
    return 4 * apart(nearest) <= DATA.within_ms && apart(next) > 3 * DATA.within_ms ? nearest : -1;
  },

  apply(step) {
    const row = this.rowOf(step), { time, name = "", verdict, scope = "event", note } = step;
    if (row < 0) {
      const old = this.unmatched.find((mark) => Math.abs(mark.time - time) <= 1 && mark.scope === scope);
      const mark = { time, name, scope, group: "", verdict: "", note: "", ...old, ...(note === undefined ? { verdict } : { note }) };
      this.unmatched = [...this.unmatched.filter((each) => each !== old), ...(mark.verdict || mark.note ? [mark] : [])];
    } else if (note !== undefined) this.notes[note ? "set" : "delete"](row, note);
    else {
      const rows = scope === "family" ? MEMBERS.get(EVENTS.family[row]) : [row], group = scope === "family" ? iso(timeOf(rows[0])) : "";
      for (const member of rows) {
        // An exception leaves the family's row, which counts again if the exception is removed.
        const kept = scope === "event" ? (this.marks.get(member) ?? []).filter((mark) => mark.scope === "family") : [];
        const marks = verdict ? [{ time: timeOf(member), verdict, scope, group }, ...kept] : kept;
        this.marks[marks.length ? "set" : "delete"](member, marks);
      }
    }
  },

  /** As review.py does: a group's verdict goes to the family that holds most of its rows, unless another disagrees. */
  resolve() {
    const groups = new Map(), inherited = new Map(), familyOf = EVENTS.family;
    for (const [row, marks] of this.marks) {
      for (const mark of marks.filter(({ scope }) => scope === "family")) {
        const name = mark.group ? mark.verdict + mark.group : mark, family = familyOf[row];
        if (!groups.has(name)) groups.set(name, { verdict: mark.verdict, size: 0, families: new Map() });
        const group = groups.get(name);
        group.size++;
        group.families.set(family, (group.families.get(family) ?? 0) + 1);
      }
    }
    for (const { verdict, scope, group } of this.unmatched) {
      if (scope === "family" && group && groups.has(verdict + group)) groups.get(verdict + group).size++;
    }
    for (const { verdict, size, families } of groups.values()) {
      for (const [family, rows] of families) {
        if (2 * rows > size) inherited.set(family, (inherited.get(family) ?? verdict) === verdict ? verdict : "");
      }
    }
    const plain = (verdict) => (verdict === UNMARKED ? "" : (verdict ?? ""));
    this.verdicts = familyOf.map((family) => plain(inherited.get(family)));
    for (const [row, [mark]] of this.marks) this.verdicts[row] = plain(mark.verdict);
  },

  own(row) {
    return this.marks.get(row)?.find(({ scope }) => scope === "event")?.verdict ?? "";
  },

  /** `was` is what the step changes, for undoing it once it is in a file. */
  take(row, change, was) {
    journal.add({ time: timeOf(row), name: EVENTS.public_id[row], ...change, was });
    this.apply(journal.log.steps.at(-1));
    this.resolve();
  },

  /** Give or remove a verdict, and return what the user should be told of it. */
  mark(row, verdict, scope) {
    this.sync();
    const family = EVENTS.family[row], members = MEMBERS.get(family), name = `Event ${EVENTS.event_id[row]}`;
    if (scope === "family") {
      const singles = members.filter((member) => ![verdict, ""].includes(this.own(member))).length, was = this.ofFamily(family);
      this.take(row, { verdict, scope }, { verdict: was === "mixed" ? "" : was });
      const done = `Family ${family}, of ${plural(members.length, "event")}, is ${verdict || "unmarked"}.`;
      return singles ? `${done} That ${verdict ? "replaced" : "removed"} ${plural(singles, "single mark")}: z undoes it.` : done;
    }
    if (!verdict && !this.verdicts[row]) return `${name} has no mark to remove.`;
    if (!verdict && members.length === 1) return this.mark(row, "", "family") && "";
    const byFamily = !verdict && !this.own(row);
    this.take(row, { verdict: byFamily ? UNMARKED : verdict, scope }, { verdict: this.own(row) });
    if (byFamily) return `${name} is unmarked. The rest of family ${family} keeps its mark.`;
    return !verdict && this.verdicts[row] ? `${name} has its family's mark again: ${this.verdicts[row]}. x removes that too.` : "";
  },

  /** Each letter is kept as it is typed, in one step. */
  write(row, note) {
    this.sync();
    const last = journal.steps.at(-1), goesOn = last?.note !== undefined && !last.undoes && last.id > journal.log.saved && this.rowOf(last) === row;
    if (goesOn) journal.log.steps.pop();
    this.take(row, { note }, goesOn ? last.was : { note: this.notes.get(row) ?? "" });
  },

  /** Return the row that the undone step was about, or -1. */
  undo() {
    this.sync();
    const step = journal.standing().findLast(({ undoes }) => !undoes);
    if (!step) return -1;
    journal.add({ ...step, ...step.was, undoes: step.id });
    this.replay();
    return this.rowOf(step);
  },

  ofFamily(family) {
    const rows = MEMBERS.get(family), first = this.verdicts[rows[0]];
    return rows.every((row) => this.verdicts[row] === first) ? first : "mixed";
  },

  /** The mark that counts takes its event's time and name of today. One that it overrules keeps its own. */
  rows() {
    return [...new Set([...this.marks.keys(), ...this.notes.keys()])].flatMap((row) => {
      const marks = this.marks.get(row) ?? [{ verdict: "", scope: "event", group: "" }];
      return marks.map((mark, at) => ({
        ...mark,
        ...(marks.find(({ scope }) => scope === mark.scope) === mark && { time: timeOf(row), name: EVENTS.public_id[row] }),
        note: at ? "" : (this.notes.get(row) ?? ""),
      }));
    }).concat(this.unmatched).sort((a, b) => a.time - b.time);
  },

  save() {
    this.sync();
    // A spreadsheet runs a cell that starts with one of these, and tables.py takes the apostrophe off again.
    const inert = (text) => (/^[=+\-@\t\r']/.test(text) ? `'${text}` : text);
    const cell = (text) => (/[",;\n\r]/.test(text) ? `"${inert(text).replaceAll('"', '""')}"` : inert(text));
    const save = journal.last ? saveName(journal.last) : "";
    const lines = this.rows().map(({ time, verdict, scope, group, note, name }) =>
      `${[time ? iso(time) : "", verdict, scope, cell(group), cell(note), cell(name), save]}\n`);
    // The mark at the start tells a spreadsheet that the notes are in UTF-8.
    const text = `time,verdict,scope,group,note,public_id,save\n${lines.join("")}`;
    const file = new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
    element("a", { href: URL.createObjectURL(file), download: "review.csv" }).click();
    journal.log.saved = journal.last;
    journal.store();
  },
};

const isNoise = (row) => review.verdicts[row] === "noise";

const reviewView = {
  start() {
    byId("discard").onclick = () => {
      if (!confirm("Discard every mark and note that is not in the review that this run applied?")) return;
      journal.sync();
      journal.discard();
      review.replay();
      redraw();
    };
  },

  draw() {
    const counts = ["earthquake", "noise", "unsure", ""].map((verdict) =>
      figure(review.verdicts.filter((each) => each === verdict).length, verdict || "unmarked"));
    byId("review-counts").replaceChildren(...counts);
    byId("stored").textContent = journal.stored
      ? "Until then this browser keeps your marks, and its tabs share them."
      : "This browser does not let the page keep anything: save before you close it.";
    const steps = journal.standing(), strays = steps.filter((step) => review.rowOf(step) < 0).length;
    byId("pending").hidden = !steps.length;
    byId("pending-count").textContent = `This run has not applied ${plural(steps.length, "change")} of yours.` +
      (strays ? ` ${count(strays)} fit no event of it, and will be saved with their times.` : "");
    for (const cell of document.querySelectorAll("[data-ms]")) cell.textContent = +cell.dataset.ms ? clock(+cell.dataset.ms, 23) : "";
  },
};

const figure = (number, name) => element("div", {}, element("b", {}, count(number)), element("span", {}, name));
