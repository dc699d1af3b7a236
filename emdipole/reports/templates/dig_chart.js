// Small charts as SVG, each with its legend.

/** Return round numbers within a span, about `count` of them. */
function roundTicks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((each) => (high - low) / (each * power) <= count * 1.2);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1).map((k) => (first + k) * step);
}

/** Return ticks between two decimal logarithms. */
function logTicks(low, high) {
  if (high - low < 0.7) return roundTicks(10 ** low, 10 ** high, 4);
  const factors = high - low < 2.2 ? [1, 2, 5] : [1];
  const stride = Math.ceil((high - low) / 6);
  return range(Math.ceil(high) - Math.floor(low) + 1)
    .map((k) => Math.floor(low) + k)
    .filter((power) => power % stride === 0)
    .flatMap((power) => factors.map((factor) => factor * 10 ** power))
    .filter((tick) => Math.log10(tick) >= low && Math.log10(tick) <= high);
}

/** An axis that spans some values. With `linear` it is logarithmic beyond that size, either way. */
class Axis {
  constructor({ values, label, isLog = false, isWhole = false, linear = 0 }, start, end) {
    Object.assign(this, { label, isLog, linear, start, end });
    const plain = values.map((each) => this.plain(each)).filter(Number.isFinite);
    const [low, high] = plain.length ? [least(plain), most(plain)] : [0, 1];
    const margin = 0.05 * (high - low) || (isLog ? 0.5 : 0.1 * Math.abs(high) || 1);
    this.low = low - margin;
    this.high = high + margin;
    this.ticks = this.allTicks().filter((tick) => !isWhole || Number.isInteger(tick));
  }

  allTicks() {
    if (this.isLog) return logTicks(this.low, this.high);
    if (!this.linear) return roundTicks(this.low, this.high, 5);
    const powers = range(8).map((k) => 10 ** (Math.ceil(Math.log10(2 * this.linear)) + k));
    const isWithin = (tick) => this.plain(tick) >= this.low && this.plain(tick) <= this.high;
    return [0, ...powers, ...powers.map((power) => -power)].filter(isWithin);
  }

  plain(value) {
    if (this.linear) return Math.asinh(value / this.linear);
    return this.isLog ? Math.log10(Math.max(value, 0)) : value;
  }

  at(value) {
    // The logarithm of zero must end somewhere, out of sight.
    const share = Math.max((this.plain(value) - this.low) / (this.high - this.low), -20);
    return Number((this.start + share * (this.end - this.start)).toFixed(1));
  }
}

class Chart {
  constructor(x, y, width = 330, height = 205) {
    const [left, right, top, bottom] = [58, width - 8, 6, height - 34];
    this.x = new Axis(x, left, right);
    this.y = new Axis(y, bottom, top);
    const text = (words, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, words);
    const lines = [
      ...this.x.ticks.map((tick) => `M${this.x.at(tick)} ${top}V${bottom}`),
      ...this.y.ticks.map((tick) => `M${left} ${this.y.at(tick)}H${right}`),
    ];
    const name = `${y.label} against ${x.label}`;
    // What is drawn into this is cut off at the axes.
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    this.area = svg("svg", { ...box, viewBox: Object.values(box).join(" ") });
    this.picture = svg(
      "svg",
      { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": name },
      svg("path", { d: lines.join(""), stroke: "#e7eaee" }),
      svg("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: "#7b8591", fill: "none" }),
      ...this.x.ticks.map((tick) => text(digits(tick, 5), { x: this.x.at(tick), y: bottom + 13 })),
      ...this.y.ticks.map((tick) =>
        text(digits(tick, 5), { x: left - 4, y: this.y.at(tick) + 4, "text-anchor": "end" }),
      ),
      text(x.label, { x: (left + right) / 2, y: height - 5 }),
      text(y.label, { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }),
      this.area,
    );
    this.legend = html("ul", { class: "legend" });
    this.element = html("div", {}, this.picture, this.legend);
  }

  points(xs, ys) {
    return xs.map((x, k) => `${this.x.at(x)} ${this.y.at(ys[k])}`);
  }

  /** Add a line to the legend, with a sample of what it names. */
  explain(label, sample) {
    if (label) this.legend.append(html("li", {}, svg("svg", { width: 20, height: 12 }, sample), label));
  }

  line(xs, ys, { colour, label, dashes = "none" }) {
    const look = { stroke: colour, fill: "none", "stroke-width": 1.6, "stroke-dasharray": dashes };
    if (xs.length) this.area.append(svg("path", { d: `M${this.points(xs, ys).join("L")}`, ...look }));
    // One channel alone would make a line of no length.
    if (xs.length === 1) this.dots(xs, ys, { colour, isHollow: dashes !== "none" });
    this.explain(label, svg("path", { d: "M0 6H20", ...look }));
  }

  dots(xs, ys, { colour, label, isHollow = false, radius = 2.2 }) {
    const look = { r: radius, stroke: colour, fill: isHollow ? "#fff" : colour };
    xs.forEach((x, k) => this.area.append(svg("circle", { cx: this.x.at(x), cy: this.y.at(ys[k]), ...look })));
    if (xs.length) this.explain(label, svg("circle", { cx: 10, cy: 6, ...look }));
  }

  band(xs, lower, upper, { colour, label }) {
    const outline = [...this.points(xs, lower), ...this.points(xs, upper).reverse()];
    const look = { fill: colour, opacity: 0.16 };
    this.area.append(svg("path", { d: `M${outline.join("L")}`, ...look }));
    this.explain(label, svg("rect", { width: 20, height: 12, ...look }));
  }
}
