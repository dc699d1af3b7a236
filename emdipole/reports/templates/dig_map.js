// The map of the site, which pans and zooms. Its lengths are in m, and the screen's in pixels.

const CLICK_WITHIN = 12; // pixels from an entry
const DRAG_FROM = 4; // pixels that the pointer has moved
const MOST_LABELS = 150;
const MOST_PIXELS_PER_METRE = 500;
const CLOSE_VIEW = 8; // m across, around a place that is asked for

const siteMap = {
  canvas: byId("map"),
  picture: new Image(),
  east: 0, // at the middle
  north: 0,
  scale: 1, // pixels per metre
  width: 1,
  height: 1,
  isWhole: true,

  start() {
    this.picture.addEventListener("load", () => this.draw());
    this.picture.src = report.map.picture;
    byId("map-scale").append(new ColourScale(report.map.linear, report.map.largest).bar());
    byId("zoom-in").addEventListener("click", () => this.zoom(2));
    byId("zoom-out").addEventListener("click", () => this.zoom(0.5));
    byId("zoom-all").addEventListener("click", () => this.showAll());
    this.followPointer();
    when("filtered", () => this.draw());
    when("chosen", () => {
      if (this.holds(state.chosen)) this.draw();
      else this.move(state.chosen.x, state.chosen.y, this.scale);
    });
    new ResizeObserver(() => this.resize()).observe(this.canvas);
    this.resize();
  },

  toScreen(east, north) {
    return [this.width / 2 + (east - this.east) * this.scale, this.height / 2 - (north - this.north) * this.scale];
  },

  toGround(x, y) {
    return [this.east + (x - this.width / 2) / this.scale, this.north - (y - this.height / 2) / this.scale];
  },

  holds(place) {
    const [x, y] = this.toScreen(place.x, place.y);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  },

  resize() {
    this.width = this.canvas.clientWidth || 1;
    this.height = this.canvas.clientHeight || 1;
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
    if (this.isWhole) this.showAll();
    else this.move(this.east, this.north, this.scale);
  },

  move(east, north, scale, isWhole = false) {
    Object.assign(this, { east, north, scale, isWhole });
    this.draw();
    announce("moved");
  },

  showAll() {
    const { west, north, width, height } = report.map;
    const places = [{ x: west, y: north }, { x: west + width, y: north - height }, ...entries, ...report.seeds];
    const [xs, ys] = [places.map((each) => each.x), places.map((each) => each.y)];
    const fitting = Math.min(this.width / (most(xs) - least(xs)), this.height / (most(ys) - least(ys)));
    this.wholeScale = Math.min(0.94 * fitting, MOST_PIXELS_PER_METRE);
    this.move((least(xs) + most(xs)) / 2, (least(ys) + most(ys)) / 2, this.wholeScale, true);
  },

  showClosely(east, north) {
    this.move(east, north, Math.max(this.scale, this.height / CLOSE_VIEW));
  },

  /** Zoom about a point of the screen, whose ground stays under it. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [east, north] = this.toGround(x, y);
    const scale = Math.min(Math.max(this.scale * factor, this.wholeScale / 2), MOST_PIXELS_PER_METRE);
    this.move(east - (x - this.width / 2) / scale, north + (y - this.height / 2) / scale, scale);
  },

  entryAt(x, y) {
    const distances = state.shown.map((entry) => {
      const [ownX, ownY] = this.toScreen(entry.x, entry.y);
      return Math.hypot(ownX - x, ownY - y);
    });
    const nearest = least(distances);
    return nearest <= CLICK_WITHIN ? state.shown[distances.indexOf(nearest)] : undefined;
  },

  followPointer() {
    const { canvas } = this;
    let grip = null;
    canvas.addEventListener("pointerdown", (event) => {
      grip = { x: event.offsetX, y: event.offsetY, east: this.east, north: this.north, isDrag: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
      if (grip) grip.isDrag ||= Math.hypot(x - grip.x, y - grip.y) > DRAG_FROM;
      if (grip?.isDrag) {
        this.move(grip.east - (x - grip.x) / this.scale, grip.north + (y - grip.y) / this.scale, this.scale);
      }
      const [east, north] = this.toGround(x, y);
      const entry = this.entryAt(x, y);
      const place = `E ${east.toFixed(2)} m, N ${north.toFixed(2)} m`;
      byId("pointer").value = entry ? `Rank ${entry.rank}, ${entry.id} · ${place}` : place;
      canvas.style.cursor = entry ? "pointer" : "";
    });
    canvas.addEventListener("pointerup", (event) => {
      const entry = grip && !grip.isDrag && this.entryAt(event.offsetX, event.offsetY);
      grip = null;
      if (entry) choose(entry);
    });
    canvas.addEventListener("pointercancel", () => (grip = null));
    canvas.addEventListener("pointerleave", () => (byId("pointer").value = ""));
    const onWheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaMode ? 30 * event.deltaY : event.deltaY;
      this.zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  },

  draw() {
    const pen = this.canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.font = "11px system-ui, sans-serif";
    pen.lineJoin = "round";
    pen.fillStyle = "#dfe3e8";
    pen.fillRect(0, 0, this.width, this.height);
    const { west, north, width, height } = report.map;
    if (this.picture.complete) {
      pen.drawImage(this.picture, ...this.toScreen(west, north), width * this.scale, height * this.scale);
    }
    pen.globalAlpha = 0.55;
    for (const gap of report.ground.gaps) this.drawSquares(pen, gap.cells, gap.side, "gap");
    pen.globalAlpha = 1;
    this.drawSquares(pen, report.ground.uncovered, 0.1, "uncovered");
    this.drawGraticule(pen);
    this.drawSeeds(pen);
    this.drawEntries(pen);
  },

  drawSquares(pen, places, side, colour) {
    const size = Math.max(side * this.scale, 2);
    pen.fillStyle = themeColour(colour);
    for (let k = 0; k < places.length; k += 2) {
      const [x, y] = this.toScreen(places[k], places[k + 1]);
      const isSeen = x > -size && x < this.width + size && y > -size && y < this.height + size;
      if (isSeen) pen.fillRect(x - size / 2, y - size / 2, size, size);
    }
  },

  write(pen, text, x, y) {
    Object.assign(pen, { strokeStyle: "#fffd", lineWidth: 3, fillStyle: "#1b1f24" });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  },

  drawGraticule(pen) {
    const [west, top] = this.toGround(0, 0);
    const [east, bottom] = this.toGround(this.width, this.height);
    const rule = (x, y, width, height) => {
      pen.fillStyle = "#0000001c";
      pen.fillRect(Math.round(x), Math.round(y), width, height);
    };
    for (const tick of roundTicks(west, east, Math.max(this.width / 110, 1))) {
      const [x] = this.toScreen(tick, 0);
      rule(x, 0, 1, this.height);
      this.write(pen, `${Number(tick.toFixed(2))} E`, x + 3, this.height - 5);
    }
    for (const tick of roundTicks(bottom, top, Math.max(this.height / 110, 1))) {
      const [, y] = this.toScreen(0, tick);
      rule(0, y, this.width, 1);
      if (y < this.height - 20) this.write(pen, `${Number(tick.toFixed(2))} N`, 4, y - 3);
    }
  },

  drawSeeds(pen) {
    for (const seed of report.seeds) {
      const [x, y] = this.toScreen(seed.x, seed.y);
      Object.assign(pen, { strokeStyle: themeColour(seed.passed ? "pass" : "fail"), lineWidth: 2 });
      pen.stroke(new Path2D(`M${x - 10} ${y}l10 -10l10 10l-10 10z`));
    }
  },

  /** A rank that would run into an earlier one is left out, lest two be read as one number. */
  drawRanks(pen, seen) {
    const taken = [];
    for (const entry of [...seen].sort((a, b) => a.rank - b.rank)) {
      const [x, y] = this.toScreen(entry.x, entry.y);
      const offset = entry === state.chosen ? 13 : 6;
      const own = { left: x + offset, right: x + offset + pen.measureText(entry.rank).width + 6, top: y - offset };
      if (taken.some((box) => own.left < box.right && box.left < own.right && Math.abs(own.top - box.top) < 11)) continue;
      taken.push(own);
      this.write(pen, String(entry.rank), own.left, own.top);
    }
  },

  drawEntries(pen) {
    const seen = state.shown.filter((entry) => this.holds(entry));
    const radius = seen.length > MOST_LABELS ? 2.2 : 3.8;
    const circle = (entry, size) => {
      pen.beginPath();
      pen.arc(...this.toScreen(entry.x, entry.y), size, 0, 2 * Math.PI);
    };
    // What is to be dug lies on top.
    for (const look of ["leave", "dig", "doubtful"]) {
      const strokeStyle = look === "dig" ? "#fff" : themeColour("dig");
      Object.assign(pen, { fillStyle: themeColour(look), strokeStyle, lineWidth: radius / 3.5 });
      for (const entry of seen.filter((each) => lookOf(each) === look)) {
        circle(entry, look === "dig" ? radius + 0.8 : radius);
        pen.fill();
        pen.stroke();
      }
    }
    if (seen.length <= MOST_LABELS) this.drawRanks(pen, seen);
    if (state.chosen) {
      Object.assign(pen, { strokeStyle: themeColour("chosen"), lineWidth: 3 });
      circle(state.chosen, 13);
      pen.stroke();
    }
  },
};
