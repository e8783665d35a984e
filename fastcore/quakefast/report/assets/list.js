// A table that sorts, and builds only the rows in view, so that its length costs nothing.

const ROW_PX = 24;

class List {
  /**
   * A column has a `name`, a `title`, a `width`, and a `value` of an item. Numbers also have a `format`.
   * The address keeps the order under `sortKey`, and names an item by `idOf`.
   */
  constructor(box, columns, { sortKey, idOf, verdictOf = () => "" }) {
    Object.assign(this, { box, columns: columns.filter(Boolean), sortKey, idOf, verdictOf, items: [], chosen: null });
    this.heads = this.columns.map((column) => {
      const properties = { role: "columnheader", className: column.left ? "" : "n", title: column.hint ?? "" };
      return element("button", { ...properties, onclick: () => this.sortBy(column) }, column.title);
    });
    this.body = element("div", { role: "rowgroup" });
    box.role = "grid";
    box.style.setProperty("--columns", this.columns.map(({ width }) => `minmax(${width}px, ${width}fr)`).join(" "));
    box.append(element("div", { role: "row" }, ...this.heads), this.body);
    box.onscroll = () => this.draw();
  }

  choose(item) {
    navigate(shown.name, this.idOf(item), { replacing: true });
  }

  sortBy({ name, left }) {
    const now = shown.query[this.sortKey];
    this.chosen = null;
    setQuery({ [this.sortKey]: now === name || (!left && now !== `-${name}`) ? `-${name}` : name }, "");
  }

  /** Items are numbers, which break ties. Empty cells come last in either direction. */
  fill(items) {
    const order = shown.query[this.sortKey] ?? "";
    if (items === this.given && order === this.order) return;
    Object.assign(this, { given: items, order, items });
    const sign = order.startsWith("-") ? -1 : 1, column = this.columns.find(({ name }) => name === order.replace("-", ""));
    this.heads.forEach((head, at) => (head.ariaSort = this.columns[at] !== column ? null : sign > 0 ? "ascending" : "descending"));
    if (!column) return;
    const keys = [];
    for (const item of items) keys[item] = column.value(item) === "" ? null : column.value(item);
    const compare = (a, b) => (a === null) - (b === null) || sign * (a < b ? -1 : a > b ? 1 : 0);
    this.items = items.slice().sort((a, b) => compare(keys[a], keys[b]) || a - b);
  }

  /** Show the item that the address names, which is null if there is no such. With none named, take one and name it. */
  show(named) {
    const item = shown.id ? named : this.items.includes(this.chosen) ? this.chosen : (this.items[0] ?? null);
    if (!shown.id && item !== null) shown.id = `${this.idOf(item)}`;
    this.chosen = item;
    this.body.style.height = `${this.items.length * ROW_PX}px`;
    const at = this.items.indexOf(item), top = at * ROW_PX;
    if (at >= 0) [this.at, this.box.scrollTop] = [at, Math.min(Math.max(this.box.scrollTop, top + 3 * ROW_PX - this.box.clientHeight), top)];
    this.draw();
    return item;
  }

  /** From an item that is not listed, any step goes back to where the list was left. */
  step(by) {
    const now = this.items.indexOf(this.chosen), at = now < 0 && Number.isFinite(by) ? (this.at ?? 0) : now + by;
    if (this.items.length) this.choose(this.items[Math.min(Math.max(at, 0), this.items.length - 1)]);
  }

  draw() {
    const first = Math.max(Math.floor(this.box.scrollTop / ROW_PX) - 2, 0);
    const rows = this.items.slice(first, first + Math.ceil(this.box.clientHeight / ROW_PX) + 4).map((item) => {
      const cells = this.columns.map(({ value, format = (cell) => `${cell ?? ""}`, left }) =>
        element("div", { role: "gridcell", className: left ? "" : "n" }, format(value(item))));
      const row = element("div", { role: "row", ariaSelected: item === this.chosen, onclick: () => this.choose(item) }, ...cells);
      row.dataset.verdict = this.verdictOf(item);
      return row;
    });
    this.body.style.paddingTop = `${first * ROW_PX}px`;
    this.body.replaceChildren(...rows);
  }
}

/** Show a pane of details, or in its place why there are none. Returns whether it is shown. */
function showDetail(name, absent) {
  byId(`${name}-detail`).hidden = Boolean(absent);
  Object.assign(byId(`${name}-none`), { hidden: !absent, textContent: absent || "" });
  return !absent;
}
