// What the user has done in this report, kept by the browser as one log that all its tabs add to.
//
// A step's `id` is when it was taken. A saved file names the last step in it, so a page that was made from that file
// knows which steps it need not repeat. Those stay in the log for tabs that still show the page of an earlier run.

const MOST_APPLIED_STEPS = 3000;
const saveName = (id) => `s${id.toString(36)}`;

const journal = {
  key: `quakefast steps ${location.pathname}`,
  /** `saved` and `applied` are the last step in a saved file, and in one that a run has read. */
  log: { steps: [], saved: 0, applied: 0, digest: null },
  text: null,
  stored: true,
  /** The last step that this page's own file holds. */
  floor: 0,

  open() {
    this.sync();
    this.takeOldMarks();
    const held = this.log.steps.findLast(({ id }) => DATA.review.saves.includes(saveName(id)));
    this.log.digest = DATA.review.digest;
    this.settle(held?.id ?? 0);
  },

  /** Note that the steps up to this one are in the file that the run read. */
  settle(id) {
    this.floor = this.log.applied = Math.max(this.log.applied, id);
    this.log.steps = [...this.log.steps.filter(({ id }) => id <= this.floor).slice(-MOST_APPLIED_STEPS), ...this.steps];
    this.store();
  },

  /** The first release kept its steps under another key, with a count of those that were saved. */
  takeOldMarks() {
    const key = `quakefast review ${location.pathname}`;
    try {
      const old = JSON.parse(localStorage.getItem(key));
      if (!old) return;
      for (const step of old.steps.slice(old.digest === DATA.review.digest ? 0 : old.saved)) this.add(step);
      if (this.stored) localStorage.removeItem(key);
    } catch {
      // There is no storage, and so nothing to take.
    }
  },

  /** Take in what other tabs have done, and return whether there was any. */
  sync() {
    if (!this.stored) return false;
    try {
      const text = localStorage.getItem(this.key);
      if (text === null || text === this.text) return false;
      [this.log, this.text] = [JSON.parse(text), text];
      return true;
    } catch {
      return (this.stored = false);
    }
  },

  store() {
    try {
      if (this.stored) localStorage.setItem(this.key, (this.text = JSON.stringify(this.log)));
    } catch {
      this.stored = false;
    }
  },

  get last() {
    return this.log.steps.at(-1)?.id ?? 0;
  },

  get steps() {
    return this.log.steps.filter(({ id }) => id > this.floor);
  },

  /** The steps that count: a step and its undoing cancel, unless the first is in the page's file already. */
  standing(steps = this.steps) {
    const ids = new Set(steps.map(({ id }) => id)), undone = new Set(steps.map(({ undoes }) => undoes));
    return steps.filter(({ id, undoes }) => !undone.has(id) && !ids.has(undoes));
  },

  get unsaved() {
    return this.standing(this.steps.filter(({ id }) => id > this.log.saved)).length;
  },

  get isOutdated() {
    return this.log.digest !== DATA.review.digest;
  },

  add(step) {
    this.log.steps.push({ ...step, id: Math.max(Date.now(), this.last + 1, this.log.saved + 1, this.log.applied + 1) });
    this.store();
  },

  discard() {
    this.log.steps = this.log.steps.filter(({ id }) => id <= Math.max(this.floor, this.log.applied));
    this.store();
  },
};
