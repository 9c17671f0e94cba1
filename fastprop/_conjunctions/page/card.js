// One event in full: its figures, its plots and its notes.

/** The name is isolated, so that one which is written from the right cannot turn its neighbours. */
function objectLabel(k, i) {
  const [id, name] = [textOf(`id${k}`, i), textOf(`name${k}`, i)];
  return name ? [html("bdi", {}, name), ` [${id}]`] : [`object ${id}`];
}

function factsOf(i) {
  const days = (seconds) => (Number.isNaN(seconds) ? "unknown" : `${fixed(seconds / 86400, 1)} d`);
  const facts = [
    ["time", `${instant(events.tca_ms[i])} UTC`],
    ["miss", length(events.miss_km[i])],
    ["radial", length(events.radial_km[i])],
    ["in-track", length(events.in_track_km[i])],
    ["cross-track", length(events.cross_track_km[i])],
    ["relative speed", speed(events.speed_km_s[i])],
    ["age of orbits", `${days(events.age1_s[i])} and ${days(events.age2_s[i])}`],
  ];
  if (events.behaviour1) {
    facts.push(...[1, 2].map((k) => [`behaviour ${k}`, textOf(`behaviour${k}`, i) || "not forecast"]));
  }
  if (events.volume_scale) {
    const afterS = events.deepest_after_s[i];
    const when = `${fixed(Math.abs(afterS), 1)} s ${afterS < 0 ? "before" : "after"} the event`;
    facts.push(["deepest", `${fixed(events.volume_scale[i], 3)} of the volume's size, ${when}`]);
  }
  if (hasPc) {
    facts.push(
      ["Pc", probability(events.pc[i])],
      ["max Pc", probability(events.max_pc[i])],
      ["1σ ellipse", `${length(events.sigma_major_km[i])} × ${length(events.sigma_minor_km[i])}`],
      ["radius", `${length(events.radius_km[i])}, ${textOf("radius_source", i)}`],
      ["covariance 1", textOf("covariance_source1", i)],
      ["covariance 2", textOf("covariance_source2", i)],
    );
  }
  if (events.message_id) facts.push(["message", textOf("message_id", i)]);
  if (events.stated_pc) facts.push(["stated Pc", probability(events.stated_pc[i])]);
  return html("dl", { class: "facts" }, ...facts.map((fact) => definition(...fact)));
}

function cardOf(i) {
  const heading = html("h3", {}, ...objectLabel(1, i), " and ", ...objectLabel(2, i));
  const plots = hasPc ? [planeFigure(i), rangeFigure(i)] : [rangeFigure(i)];
  const card = html("article", { class: "card" }, heading, html("div", {}, factsOf(i), ...plots));
  const warnings = notesOf(i, notes).map((note) => note.meaning);
  if (warnings.length) card.append(html("p", { class: "caution" }, warnings.join(" ")));
  return card;
}
