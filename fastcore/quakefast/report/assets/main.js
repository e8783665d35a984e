// The pages and the keys.

const VIEWS = {
  overview: overviewView, map: placesView, events: eventsView, families: familiesView,
  residuals: residualsView, missed: missedView, why: whyView, review: reviewView,
};
const PAGE_KEYS = { 1: "overview", 2: "events", 3: "families", 4: "why", 5: "review", "?": "review", m: "map", r: "residuals", i: "missed" };
const VERDICT_KEYS = { e: "earthquake", n: "noise", u: "unsure", x: "" };
const STEP_KEYS = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1, PageDown: 20, PageUp: -20, End: Infinity, Home: -Infinity };

function redraw() {
  const isAnother = byId(`view-${shown.name}`).hidden;
  for (const name of Object.keys(VIEWS)) byId(`view-${name}`).hidden = name !== shown.name;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${shown.name}`;
  if (isAnother) sections.zoom = null;
  showTip("");
  showUnsaved();
  selection.update();
  VIEWS[shown.name].draw();
  if (isAnother) scrollTo(0, 0);
  address.replace();
}

function showUnsaved() {
  const pending = journal.standing().length ? "Saved. Run again to apply it." : "";
  const state = journal.unsaved ? `${plural(journal.unsaved, "change")} not saved` : pending;
  byId("unsaved").textContent = joined([journal.isOutdated && "There is a newer report: reload", state]).join("");
}

function markRow(verdict, wholeFamily) {
  const view = VIEWS[shown.name], isFamilies = view === familiesView, isListed = view.list.items.includes(view.list.chosen);
  say(review.mark(view.row, verdict, wholeFamily || isFamilies ? "family" : "event"));
  if (verdict && isListed && (isFamilies || !wholeFamily)) view.list.step(1);
  else redraw();
}

function saveReview() {
  review.save();
  redraw();
}

function undo() {
  const row = review.undo();
  say(row < 0 ? "" : "Undone.");
  if (row < 0 || !VIEWS[shown.name].keys) redraw();
  else VIEWS[shown.name].list.choose(shown.name === "families" ? EVENTS.family[row] : row);
}

function actionOf({ key, shiftKey }) {
  // Shift decides, not the letter's case: Caps Lock must not turn one event into its whole family.
  const view = VIEWS[shown.name], name = key.length === 1 ? key.toLowerCase() : key;
  if (name in PAGE_KEYS) return () => navigate(PAGE_KEYS[name]);
  if (name === "s") return saveReview;
  if (name === "z") return undo;
  if (name === "/") return () => [navigate("events", shown.name === "events" ? shown.id : ""), byId("find").select(), byId("find").focus()];
  if (!view.list) return null;
  if (name === "w") return () => whitening.toggle();
  if (name === "c") return () => sections.turnComponents();
  if (name in STEP_KEYS) return () => view.list.step(STEP_KEYS[name]);
  if ((view.row ?? null) === null) return null;
  if (name in VERDICT_KEYS) return () => markRow(VERDICT_KEYS[name], shiftKey);
  return view.keys[name]?.bind(view);
}

// A control keeps the keys until Enter, Escape or a click elsewhere, whatever is typed in it.
addEventListener("keydown", (event) => {
  if (event.target.closest?.("input, select, form")) {
    if (event.key !== "Escape" && (event.key !== "Enter" || event.target.matches("button"))) return;
    event.preventDefault();
    return event.target.blur();
  }
  const action = event.ctrlKey || event.metaKey || event.altKey ? null : actionOf(event);
  if (action) event.preventDefault();
  action?.();
});
addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  // A button that was clicked must not go on taking the keys.
  if (event.detail) event.target.closest("button")?.blur();
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const { name, id } = address.parse(link.hash);
  navigate(name, id);
});
addEventListener("submit", (event) => event.preventDefault());
addEventListener("beforeunload", (event) => journal.unsaved && event.preventDefault());
addEventListener("storage", ({ key }) => {
  if (key !== journal.key) return;
  review.sync();
  redraw();
});
addEventListener("hashchange", () => address.follow());
addEventListener("resize", redraw);

function setTheme(name) {
  theme.set(name);
  redraw();
}

theme.system.onchange = () => setTheme();
byId("theme").onclick = () => setTheme(theme.name === "dark" ? "light" : "dark");
byId("save").onclick = saveReview;
for (const button of document.querySelectorAll("button.whiten")) button.onclick = () => whitening.toggle();
for (const button of document.querySelectorAll("button.components")) button.onclick = () => sections.turnComponents();
for (const button of document.querySelectorAll(".marking button")) {
  button.onclick = () => markRow(button.ariaPressed === "true" ? "" : button.dataset.verdict, false);
}

history.scrollRestoration = "manual";
theme.set();
review.start();
for (const view of Object.values(VIEWS)) view.start?.();
address.follow();
