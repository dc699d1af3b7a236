// The profiles and the polarizabilities of one entry.

const AXIS_COLOURS = ["#c62828", "#1565c0", "#2e7d32"];
const FIT_COLOURS = { observed: "#1b1f24", modelled: "#c62828", own: "#e08a00", residual: "#1565c0" };

const titled = (title, ...content) => html("figure", {}, html("h3", {}, title), ...content);
const picked = (values, indices) => indices.map((k) => values[k]);
const present = (length, absent) => range(length).filter((k) => !absent.includes(k));

/** Chart some of a cut's readings against `x`, with the residual and the noise. */
function fitChart(x, cut, indices, { noise = 0, isJoined = true, isDecay = false } = {}) {
  const [observed, modelled, own, residual] = ["observed", "modelled", "own", "residual"].map((name) =>
    picked(cut[name], indices),
  );
  const values = [...observed, ...modelled, ...residual, noise, -noise];
  // On a plain axis, the late gates of a strong decay would all lie on zero.
  const largest = most(values.map(Math.abs));
  const linear = Math.max(most(residual.map(Math.abs)), 1e-5 * largest);
  const label = `Reading (${report.instrument.unit})`;
  const chart = new Chart(x, { values, label, linear: isDecay && largest > 30 * linear ? linear : 0 });
  if (noise) {
    const ends = [least(x.values), most(x.values)];
    chart.band(ends, [-noise, -noise], [noise, noise], { colour: "#555", label: "noise" });
  }
  const draw = (ys, label, look) => {
    if (isJoined) chart.line(x.values, ys, { label, ...look });
    else chart.dots(x.values, ys, { label, isHollow: true, radius: 3, ...look });
  };
  draw(residual, "residual", { colour: FIT_COLOURS.residual });
  draw(modelled, "modelled", { colour: FIT_COLOURS.modelled });
  const hasNeighbours = most(difference(modelled, own).map(Math.abs)) > 0.03 * largest;
  if (hasNeighbours) draw(own, "this entry alone", { colour: FIT_COLOURS.own, dashes: "4 3" });
  chart.dots(x.values, observed, { colour: FIT_COLOURS.observed, label: "observed", radius: 1.8 });
  return chart.element;
}

/** Return the passes that make a profile, with that of the entry's largest signal first. */
function profilePasses({ passes, byPlace }) {
  const signal = byPlace.own.some((value) => value) ? byPlace.own : byPlace.residual;
  const peak = (pass) => most(picked(signal, pass).map(Math.abs));
  return passes.filter((pass) => pass.length >= 3).sort((a, b) => peak(b) - peak(a));
}

/** Return a pass's distances along its own direction, and how far to its right the entry lies. */
function trackOf({ east, north }, pass) {
  const angle = Math.atan2(east[pass.at(-1)] - east[pass[0]], north[pass.at(-1)] - north[pass[0]]);
  const along = pass.map((k) => east[k] * Math.sin(angle) + north[k] * Math.cos(angle));
  const nearest = least(pass.map((k) => Math.hypot(east[k], north[k])));
  return { along, nearest, heading: Math.round((angle * 180) / Math.PI + 360) % 360 };
}

/** The profile along a pass that the reader picks; `onPick` hears of each. */
function profilePlot(readings, onPick) {
  const passes = profilePasses(readings);
  const tracks = passes.map((pass) => trackOf(readings, pass));
  const options = tracks.map(({ nearest, heading }, k) =>
    html("option", { value: k }, `Pass ${k + 1}: ${nearest.toFixed(2)} m off, towards ${heading}°`),
  );
  const select = html("select", { id: "pass", "aria-label": "Pass" }, ...options);
  const frame = html("div");
  const show = () => {
    const x = { values: tracks[select.value].along, label: "Along the pass, from the entry (m)" };
    frame.replaceChildren(fitChart(x, readings.byPlace, passes[select.value], { noise: readings.noise }));
    onPick(passes[select.value]);
  };
  select.addEventListener("change", show);
  show();
  return titled("Profile", frame, select);
}

function pairsPlot(readings) {
  const { pairs } = report.instrument;
  const values = readings.pairs.map((pair) => pair + 1);
  const x = { values, label: "Pair of coils, by transmitter and receiver", isWhole: true };
  const chart = fitChart(x, readings.byPair, range(values.length), { isJoined: false });
  const which = values.length < pairs.length ? `${values.length} of ${pairs.length} pairs` : "All pairs";
  return titled(`${which}, at the peak`, chart);
}

/** The decay at the peak, or each part of its spectrum. */
function channelPlots(readings) {
  const { axis, columns, pairs } = report.instrument;
  const own = picked(columns, present(columns.length, readings.absent));
  return [...new Set(own.map((column) => column.part))].map((part) => {
    const indices = range(own.length).filter((k) => own[k].part === part);
    const x = { ...axis, values: indices.map((k) => axis.values[own[k].channel]) };
    const title = part ? `Spectrum at the peak, ${part} part` : "Decay at the peak";
    const source = pairs.length > 1 ? [html("small", {}, pairs[readings.pair])] : [];
    return titled(title, fitChart(x, readings.byColumn, indices, { isDecay: !part }), ...source);
  });
}

/** Chart three curves with their errors, against those of the named item. */
function curvesChart(xs, curves, errors, named, { label, isLog }) {
  const shown = (curve) => (isLog ? curve.map(Math.abs) : curve);
  let values = curves.flatMap(shown);
  if (isLog) {
    // A curve that is lost in its errors must not stretch the axis.
    const floor = Math.max(least(errors.flat()) / 10, 1e-6 * most(values));
    values = values.map((value) => Math.max(value, floor));
  }
  values.push(...(named?.curves ?? []).flatMap(shown), ...(isLog ? [] : [0]));
  const chart = new Chart({ ...report.instrument.axis, values: xs }, { values, label, isLog });
  curves.forEach((curve, k) => {
    const colour = AXIS_COLOURS[k];
    const edge = (sign) => shown(curve).map((value, i) => value + sign * errors[k][i]);
    chart.band(xs, edge(-1), edge(1), { colour });
    chart.line(xs, shown(curve), { colour, label: `L${k + 1}` });
  });
  chart.explain("standard error", svg("rect", { width: 20, height: 12, opacity: 0.16 }));
  named?.curves.forEach((curve, k) => {
    chart.line(xs, shown(curve), { colour: "#444", dashes: "4 3", label: k === 0 && named.name });
  });
  if (isLog) {
    const negative = curves.flatMap((curve) => curve.map((y, k) => [xs[k], -y]).filter(([, y]) => y > 0));
    const look = { colour: "#444", label: "negative", isHollow: true };
    chart.dots(negative.map(([x]) => x), negative.map(([, y]) => y), look);
  }
  return chart.element;
}

function polarizabilityPlots(entry, stored) {
  const { axis, isSpectral } = report.instrument;
  const channels = present(axis.values.length, stored.absent);
  const item = report.classification.items.find((each) => each.name === entry.like);
  const theirs = item && unpack(item.curves).map((curve) => picked(curve, channels));
  const [ours, errors] = [unpack(stored.values), unpack(stored.errors)];
  const unit = (trusted) => (report.isTrusted ? trusted : "not to scale");
  const kinds = isSpectral
    ? [
        { title: "Polarizabilities, real part", label: `Re M (${unit("m³")})`, isLog: false },
        { title: "Polarizabilities, imaginary part", label: `Im M (${unit("m³")})`, isLog: false },
      ]
    : [{ title: "Principal polarizabilities", label: `−dM/dt (${unit("m³/s")})`, isLog: true }];
  return kinds.slice(0, ours.length / 3).map((kind, k) => {
    const part = (rows) => rows.slice(3 * k, 3 * k + 3);
    const named = item && { name: item.name, curves: part(theirs) };
    return titled(kind.title, curvesChart(picked(axis.values, channels), part(ours), errors, named, kind));
  });
}
