// The table of entries: sorting, filtering and choosing.

const table = {
  body: byId("entries").tBodies[0],
  rows: [...byId("entries").querySelectorAll("tr[data-rank]")],
  stopLine: byId("stop-dig"), // absent if every entry is to be dug
  sorted: entries,
  key: "rank",
  direction: 1,

  start() {
    for (const heading of byId("entries").tHead.rows[0].cells) {
      heading.addEventListener("click", () => {
        const { key } = heading.dataset;
        this.sort(key, key === this.key ? -this.direction : 1);
      });
    }
    this.body.addEventListener("click", ({ target }) => {
      const row = target.closest("tr[data-rank]");
      if (row) choose(entries[row.dataset.rank - 1]);
    });
    byId("table-frame").addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.step(step);
    });
    byId("filters").addEventListener("input", () => this.filter());
    when("moved", () => byId("in-view").checked && this.filter());
    when("reviewed", () => this.showReview());
    when("chosen", () => this.showChosen());
    this.markHeading();
    this.showReview();
  },

  markHeading() {
    for (const heading of byId("entries").tHead.rows[0].cells) {
      const order = this.direction > 0 ? "ascending" : "descending";
      if (heading.dataset.key === this.key) heading.setAttribute("aria-sort", order);
      else heading.removeAttribute("aria-sort");
    }
  },

  /** Empty cells come last either way, and equal ones stay in the order of rank. */
  sort(key, direction) {
    Object.assign(this, { key, direction });
    const valueOf = (entry) => (key === "dig" ? Number(!isDug(entry)) : entry[key]);
    const isEmpty = (entry) => valueOf(entry) === null || valueOf(entry) === "";
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    const known = entries.filter((entry) => !isEmpty(entry));
    known.sort((a, b) => direction * compare(valueOf(a), valueOf(b)));
    this.sorted = [...known, ...entries.filter(isEmpty)];
    const rows = this.sorted.map((entry) => this.rows[entry.rank - 1]);
    // In any other order, a line would part nothing.
    if (this.stopLine && key === "rank") {
      rows.splice(direction > 0 ? report.stopDig : entries.length - report.stopDig, 0, this.stopLine);
    }
    this.body.replaceChildren();
    for (const row of rows) this.body.append(row);
    byId("table-frame").scrollTop = 0;
    this.markHeading();
    this.filter();
  },

  filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const leastSnr = byId("least-snr").valueAsNumber;
    const isInViewOnly = byId("in-view").checked;
    const isOfKind = {
      all: () => true,
      dig: isDug,
      leave: (entry) => !isDug(entry),
      doubtful: (entry) => Boolean(entry.doubts),
      reviewed: (entry) => overrides.byId.has(entry.id),
    }[byId("show").value];
    const hasWords = (entry) => {
      const text = [entry.id, entry.like, entry.flags, entry.doubts, overrides.of(entry).comment].join(" ");
      return words.every((word) => text.toLowerCase().includes(word));
    };
    // An entry without an SNR is not known to be weak.
    const isStrong = (entry) => entry.snr === null || !(entry.snr < leastSnr);
    state.shown = this.sorted.filter(
      (entry) => isOfKind(entry) && hasWords(entry) && isStrong(entry) && (!isInViewOnly || siteMap.holds(entry)),
    );
    const shown = new Set(state.shown);
    this.rows.forEach((row, k) => row.toggleAttribute("hidden", !shown.has(entries[k])));
    byId("count").textContent = `${shown.size} of ${entries.length} shown`;
    announce("filtered");
  },

  /** Return the entry so many shown rows on from the chosen one, which may itself be hidden. */
  neighbour(step) {
    const shown = new Set(state.shown);
    const order = this.sorted.filter((entry) => shown.has(entry) || entry === state.chosen);
    return order[order.indexOf(state.chosen) + step];
  },

  step(step) {
    const entry = this.neighbour(step);
    if (entry) choose(entry);
  },

  showReview() {
    entries.forEach((entry, k) => {
      const row = this.rows[k];
      const note = overrides.byId.get(entry.id);
      const verdict = (isDug(entry) ? "dig" : "no dig") + (note ? " ✎" : "");
      if (row.cells[2].textContent !== verdict) row.cells[2].textContent = verdict;
      row.classList.toggle("leave", !isDug(entry));
      row.classList.toggle("doubtful", Boolean(entry.doubts));
      row.classList.toggle("reviewed", Boolean(note));
      // Only a print shows this.
      if (note) row.dataset.review = [note.override || "as listed", note.comment, note.analyst, note.date].filter(Boolean).join(" · ");
      else delete row.dataset.review;
    });
    this.filter();
  },

  showChosen() {
    this.body.querySelector("[aria-selected]")?.removeAttribute("aria-selected");
    const row = this.rows[state.chosen.rank - 1];
    row.setAttribute("aria-selected", "true");
    if (row.hidden) return;
    // scrollIntoView would move the whole page too.
    const frame = byId("table-frame");
    const own = row.getBoundingClientRect();
    const top = byId("entries").tHead.getBoundingClientRect().bottom;
    const bottom = frame.getBoundingClientRect().top + frame.clientHeight;
    frame.scrollTop += Math.min(own.top - top, 0) + Math.max(own.bottom - bottom, 0);
  },
};
