// The colours of readings: linear near the noise, and logarithmic beyond, as in _map_picture.py.

class ColourScale {
  constructor(linear, largest) {
    Object.assign(this, { linear, largest });
  }

  /** Return a value's place on the bar, from 0 to 1. */
  share(value) {
    const share = Math.asinh(value / this.linear) / Math.asinh(this.largest / this.linear);
    return (Math.min(Math.max(share, -1), 1) + 1) / 2;
  }

  colour(value) {
    const { colours } = report.map;
    return colours[Math.round(this.share(value) * (colours.length - 1))];
  }

  /** Return zero, and round numbers on both sides that leave room for their labels. */
  ticks() {
    const top = Math.floor(Math.log10(this.largest));
    const candidates = range(6)
      .flatMap((k) => [5, 2, 1].map((factor) => factor * 10 ** (top - k)))
      .filter((each) => each <= this.largest);
    const ticks = [0];
    for (const tick of candidates) {
      if (ticks.every((other) => Math.abs(this.share(tick) - this.share(other)) > 0.19)) ticks.push(tick, -tick);
    }
    return ticks;
  }

  bar() {
    const { colours } = report.map;
    const [left, width] = [20, 220];
    const step = width / colours.length;
    const at = (tick) => left + width * this.share(tick);
    return svg(
      "svg",
      { class: "colour-bar", viewBox: "0 0 260 28", role: "img", "aria-label": "Scale of the colours" },
      ...colours.map((fill, k) => svg("rect", { x: left + k * step, width: step + 0.6, height: 11, fill })),
      ...this.ticks().flatMap((tick) => [
        svg("path", { d: `M${at(tick)} 11v4`, stroke: "#555" }),
        svg("text", { x: at(tick), y: 26, "text-anchor": "middle" }, digits(tick)),
      ]),
    );
  }
}
