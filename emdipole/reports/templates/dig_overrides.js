// The analyst's decisions and comments, which the browser keeps under the list's fingerprint.

const DECISIONS = ["", "dig", "no dig"];

const overrides = {
  key: `emdipole-overrides-1-${report.fingerprint}`,
  analyst: "",
  byId: new Map(), // each has an override, a comment, an analyst and a date
  isKept: true,

  load() {
    try {
      const stored = JSON.parse(localStorage.getItem(this.key)) ?? { analyst: "", notes: [] };
      this.byId = new Map(stored.notes);
      this.analyst = stored.analyst;
    } catch {
      this.isKept = false;
    }
  },

  save() {
    try {
      localStorage.setItem(this.key, JSON.stringify({ analyst: this.analyst, notes: [...this.byId] }));
      this.isKept = true;
    } catch {
      this.isKept = false;
    }
    announce("reviewed");
  },

  of(entry) {
    return this.byId.get(entry.id) ?? { override: "", comment: "", analyst: "", date: "" };
  },

  /** Change an entry's override or comment, in the present analyst's name. */
  change(entry, changes) {
    const date = new Date().toISOString().replace(/\.\d+/, "");
    const note = { ...this.of(entry), ...changes, analyst: this.analyst, date };
    if (note.override || note.comment) this.byId.set(entry.id, note);
    else this.byId.delete(entry.id);
    this.save();
  },

  /** Take an analyst's name, also for what was decided before any was given. */
  sign(name) {
    this.analyst = name.trim();
    for (const note of this.byId.values()) note.analyst ||= this.analyst;
    this.save();
  },
};

function isDug(entry) {
  const { override } = overrides.of(entry);
  return override ? override === "dig" : entry.dig;
}

/** Return how an entry is drawn: "dig", "doubtful" or "leave". */
function lookOf(entry) {
  if (!isDug(entry)) return "leave";
  return entry.doubts ? "doubtful" : "dig";
}
