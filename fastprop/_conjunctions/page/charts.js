// An event's two plots: its encounter plane, and its range over time.

const CHART = { width: 420, height: 290, left: 62, right: 408, top: 10, bottom: 246 };
const SIGMA_DASHES = { 1: "none", 2: "6 4", 3: "2 3" };
const FLATTEST = 5; // width over height; a flatter plane is stretched to fill the frame
const METRES_UP_TO_KM = 5;
const RANGE_STEPS = 100; // on each side of the event

/** Round numbers from `low` to `high`. */
function ticks([low, high]) {
  const least = (high - low) / 6;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

/** Empty axes over these spans, and the functions that take a value to its place on them. */
function newChart(name, xSpan, ySpan, xLabel, yLabel) {
  const { width, height, left, right, top, bottom } = CHART;
  const x = (value) => left + ((right - left) * (value - xSpan[0])) / (xSpan[1] - xSpan[0]);
  const y = (value) => bottom - ((bottom - top) * (value - ySpan[0])) / (ySpan[1] - ySpan[0]);
  const root = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": name });
  for (const tick of ticks(xSpan)) {
    const place = { class: "x", x: x(tick), y: bottom + 16, "text-anchor": "middle" };
    root.append(svg("line", { class: "grid", x1: x(tick), x2: x(tick), y1: top, y2: bottom }));
    root.append(svg("text", place, grouped(tick)));
  }
  for (const tick of ticks(ySpan)) {
    const place = { class: "y", x: left - 6, y: y(tick), dy: 4, "text-anchor": "end" };
    root.append(svg("line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) }));
    root.append(svg("text", place, grouped(tick)));
  }
  const upright = `translate(12 ${(top + bottom) / 2}) rotate(-90)`;
  root.append(
    svg("rect", { class: "frame", x: left, y: top, width: right - left, height: bottom - top }),
    svg("text", { x: (left + right) / 2, y: height - 8, "text-anchor": "middle" }, xLabel),
    svg("text", { transform: upright, "text-anchor": "middle" }, yLabel),
  );
  return { root, x, y };
}

const figure = (kind, root, caption) =>
  html("figure", { class: kind }, root, html("figcaption", {}, caption));

/** As fp.plot.encounter_plane: the hard body at the origin, and the ellipses around the miss. */
function planeFigure(i) {
  const radius = events.radius_km[i];
  const miss = [events.miss_major_km[i], events.miss_minor_km[i]];
  const sigma = [events.sigma_major_km[i], events.sigma_minor_km[i]];
  const low = miss.map((centre, k) => Math.min(centre - 3 * sigma[k], -radius));
  const high = miss.map((centre, k) => Math.max(centre + 3 * sigma[k], radius));
  const size = [high[0] - low[0], high[1] - low[1]];
  if (!Number.isFinite(size[0] + size[1])) return html("p", {}, "The plane cannot be drawn.");
  const [unit, perKm] = Math.max(...size) < METRES_UP_TO_KM ? ["m", 1000] : ["km", 1];

  const isStretched = Math.max(...size) > FLATTEST * Math.min(...size);
  const pixels = [CHART.right - CHART.left, CHART.bottom - CHART.top];
  const kmPerPixel = size.map((km, k) => (1.12 * km) / pixels[k]);
  if (!isStretched) kmPerPixel.fill(Math.max(...kmPerPixel));
  const spans = pixels.map((count, k) =>
    [-1, 1].map((side) => (perKm * (low[k] + high[k] + side * count * kmPerPixel[k])) / 2),
  );
  const names = ["major", "minor"].map((axis) => `along the ${axis} axis (${unit})`);
  const { root, x, y } = newChart("The encounter plane", ...spans, ...names);

  const origin = { cx: x(0), cy: y(0) };
  const centre = { cx: x(perKm * miss[0]), cy: y(perKm * miss[1]) };
  const radii = (major, minor) => ({ rx: major / kmPerPixel[0], ry: minor / kmPerPixel[1] });
  for (const [count, dashes] of Object.entries(SIGMA_DASHES)) {
    const shape = { ...centre, ...radii(count * sigma[0], count * sigma[1]) };
    root.append(svg("ellipse", { class: "ellipse", "stroke-dasharray": dashes, ...shape }));
  }
  root.append(
    svg("line", { class: "miss", x1: origin.cx, y1: origin.cy, x2: centre.cx, y2: centre.cy }),
    svg("circle", { class: "miss", ...centre, r: 2.5 }),
    svg("ellipse", { class: "body", ...origin, ...radii(radius, radius) }),
    // The circle may be too small to see.
    svg("path", { class: "body", d: `M${origin.cx - 6} ${origin.cy}h12m-6 -6v12` }),
  );
  const caption =
    "The encounter plane. The hard body (+) lies around the first object, and the ellipses of " +
    "1, 2 and 3σ around the second.";
  return figure("plane", root, caption + (isStretched ? " The axes have different scales." : ""));
}

/** One Runge-Kutta step of two-body motion. */
function stepped(state, seconds) {
  const rate = ([x, y, z, vx, vy, vz]) => {
    const pull = -run.mu_km3_s2 / Math.hypot(x, y, z) ** 3;
    return [vx, vy, vz, pull * x, pull * y, pull * z];
  };
  const ahead = (slope, part) => state.map((value, k) => value + part * seconds * slope[k]);
  const k1 = rate(state);
  const k2 = rate(ahead(k1, 0.5));
  const k3 = rate(ahead(k2, 0.5));
  const k4 = rate(ahead(k3, 1));
  return ahead(k1.map((_, k) => k1[k] + 2 * k2[k] + 2 * k3[k] + k4[k]), 1 / 6);
}

/** Points of [seconds, km] from the event to `endS`, which may be negative. */
function rangesUntil(i, endS) {
  const axes = ["radial", "in_track", "cross_track"];
  const offset = ["km", "km_s"].flatMap((unit) => axes.map((axis) => events[`${axis}_${unit}`][i]));
  let first = [events.r_km[i], 0, 0, events.vr_km_s[i], events.vt_km_s[i], 0];
  let second = first.map((value, k) => value + offset[k]);
  const points = [];
  for (let step = 0; step <= RANGE_STEPS; step++) {
    const apart = [0, 1, 2].map((k) => second[k] - first[k]);
    points.push([(endS * step) / RANGE_STEPS, Math.hypot(...apart)]);
    [first, second] = [first, second].map((state) => stepped(state, endS / RANGE_STEPS));
  }
  return points;
}

/** A quarter of the first object's period, or less where it is nearer the Earth than its mean. */
function quarterOrbitS(i) {
  const [r, mu] = [events.r_km[i], run.mu_km3_s2];
  const semiMajor = 1 / (2 / r - (events.vr_km_s[i] ** 2 + events.vt_km_s[i] ** 2) / mu);
  return (Math.PI / 2) * Math.sqrt((semiMajor > 0 ? Math.min(r, semiMajor) : r) ** 3 / mu);
}

/** Until the range is well past the miss and the threshold, or for a quarter of an orbit. */
function rangeFigure(i) {
  const reachKm = Math.max(4 * events.miss_km[i], 1.25 * (run.threshold_km ?? 0), 0.01);
  const halfS = Math.min(reachKm / events.speed_km_s[i], quarterOrbitS(i));
  const points = [...rangesUntil(i, -halfS).reverse(), ...rangesUntil(i, halfS).slice(1)];
  const topKm = 1.05 * Math.max(...points.map(([, km]) => km), 0.001);
  if (!Number.isFinite(topKm)) return html("p", {}, "The range cannot be drawn.");

  const [timeUnit, unitS] = halfS > 180 ? ["min", 60] : ["s", 1];
  const [unit, perKm] = topKm < 1 ? ["m", 1000] : ["km", 1];
  const { root, x, y } = newChart(
    "The range over time",
    [-halfS / unitS, halfS / unitS],
    [0, perKm * topKm],
    `time from the event (${timeUnit})`,
    `range (${unit})`,
  );
  let caption = "The range, by two-body motion from the states at the event.";
  if (run.threshold_km !== null && run.threshold_km < topKm) {
    const level = y(perKm * run.threshold_km);
    const ends = { x1: CHART.left, x2: CHART.right, y1: level, y2: level };
    root.append(svg("line", { class: "threshold", ...ends }));
    caption += ` The dashed line is the ${run.volume_km ? "volume's longest semi-axis" : "threshold"}.`;
  }
  const places = points.map(([s, km]) => `${fixed(x(s / unitS), 2)},${fixed(y(perKm * km), 2)}`);
  root.append(
    svg("polyline", { class: "range", points: places.join(" ") }),
    svg("circle", { class: "miss", cx: x(0), cy: y(perKm * events.miss_km[i]), r: 2.5 }),
  );
  return figure("range-over-time", root, caption);
}
