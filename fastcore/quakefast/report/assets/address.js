// The address says all that is shown, such as #events/17?status=new&sort=-score, so links, Back and a reload keep it.

// Browsers refuse changes of address at the rate of a key that is held down. Those are then written a little late.
const MOST_WRITES = 30, WRITES_WITHIN_MS = 10_000, LATE_MS = 400;

const shown = { name: "overview", id: "", query: {} };

const address = {
  written: [],
  timer: null,

  get text() {
    const query = `${new URLSearchParams(shown.query)}`.replaceAll("%2C", ",").replaceAll("%3A", ":");
    return `#${shown.name}${shown.id && `/${encodeURIComponent(shown.id)}`}${query && `?${query}`}`;
  },

  replace() {
    this.written = this.written.filter((ms) => performance.now() - ms < WRITES_WITHIN_MS);
    if (this.written.length < MOST_WRITES) this.write();
    else this.timer ??= setTimeout(() => this.write(), LATE_MS);
  },

  write() {
    this.timer = clearTimeout(this.timer);
    if (this.text === location.hash) return;
    this.written.push(performance.now());
    history.replaceState(null, "", this.text);
  },

  parse(hash) {
    const [, name, id = "", query = ""] = hash.match(/^#?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s);
    return { name, id: new URLSearchParams(`id=${id}`).get("id"), query: Object.fromEntries(new URLSearchParams(query)) };
  },

  follow() {
    this.timer = clearTimeout(this.timer);
    const { name, id, query } = this.parse(location.hash), known = Object.hasOwn(VIEWS, name);
    Object.assign(shown, { name: known ? name : "overview", id: known ? id : "", query });
    redraw();
    if (name && !known) say(`This report has no page "${name}".`);
  },
};

/** Go somewhere, with the filters that are set unless `query` gives others. */
function navigate(name, id = "", { replacing = false, query = shown.query } = {}) {
  if (address.timer && !replacing) address.write();
  Object.assign(shown, { name, id: `${id}`, query: Object.fromEntries(Object.entries(query).filter(([, value]) => value)) });
  if (!replacing && address.text !== location.hash) history.pushState(null, "", address.text);
  redraw();
}

function setQuery(changes, id = shown.id) {
  navigate(shown.name, id, { replacing: true, query: { ...shown.query, ...changes } });
}

function openEvent(row) {
  if (row >= 0) navigate("events", EVENTS.event_id[row]);
}

let noticeTimer;

/** Tell the user what a key did, where that is not plain to see. */
function say(words) {
  Object.assign(byId("notice"), { textContent: words, hidden: !words });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), 8000);
}
