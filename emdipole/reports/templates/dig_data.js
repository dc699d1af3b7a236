// The report's data, what the reader has chosen, and the making of elements.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("shared").textContent);
const entries = report.entries;

// The parts of the page talk through these events: "chosen", "filtered", "reviewed" and "moved".
const events = new EventTarget();
const announce = (name) => events.dispatchEvent(new Event(name));
const when = (name, listener) => events.addEventListener(name, listener);

const state = { chosen: null, shown: entries };

function choose(entry) {
  state.chosen = entry;
  announce("chosen");
}

function detailsOf(entry) {
  return JSON.parse(byId(`details-${entry.rank}`).textContent);
}

/** Return the rows that `packed` in _packing.py was given. */
function unpack({ rows, unit, steps, codes }) {
  const bytes = new DataView(Uint8Array.from(atob(codes), (each) => each.charCodeAt(0)).buffer);
  const length = bytes.byteLength / 2 / rows;
  const at = (index) => unit * Math.sinh(bytes.getInt16(2 * index, true) / steps);
  return range(rows).map((row) => range(length).map((k) => at(row * length + k)));
}

const range = (length) => Array.from({ length }, (_, k) => k);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const difference = (ours, theirs) => ours.map((value, k) => value - theirs[k]);
const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Return a number in so many significant digits. */
function digits(value, count = 3) {
  const rounded = Number(value.toPrecision(count));
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e6);
  return (isPlain ? String(rounded) : rounded.toExponential().replace("+", "")).replace(/^-/, "−");
}

// Children that are strings become text, and never markup.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function html(name, attributes = {}, ...children) {
  return filled(document.createElement(name), attributes, children);
}

function svg(name, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}
