// The table. Only the rows of one page are ever elements.

const PAGE_ROWS = 25;

const numberColumn = (name, heading, spell, descending = false) => ({
  name,
  heading,
  descending, // at the first click
  kind: "number",
  text: (i) => spell(events[name][i]),
});

// The labels of ids are in the order of their numbers, so their places sort them.
const objectColumns = (k) => [
  { name: `id${k}`, heading: `Id ${k}`, kind: "number", text: (i) => textOf(`id${k}`, i) },
  { name: `name${k}`, heading: `Name ${k}`, kind: "name", text: (i) => textOf(`name${k}`, i) },
];

const behaviourColumn = (k) => ({
  name: `behaviour${k}`,
  heading: `Behaviour ${k}`,
  kind: "word",
  text: (i) => textOf(`behaviour${k}`, i),
});

const COLUMNS = [
  { name: "tca_ms", heading: "Time (UTC)", kind: "time", text: (i) => instant(events.tca_ms[i]) },
  ...objectColumns(1),
  ...objectColumns(2),
  numberColumn("miss_km", "Miss (km)", (km) => fixed(km, 3)),
  numberColumn("volume_scale", "Volume scale", (scale) => fixed(scale, 3)),
  numberColumn("speed_km_s", "Speed (km/s)", (kmS) => fixed(kmS, 4), true),
  numberColumn("pc", "Pc", probability, true),
  numberColumn("max_pc", "Max Pc", probability, true),
  behaviourColumn(1),
  behaviourColumn(2),
].filter((column) => column.name in events);

const hasNotes = tellingNotes.length > 0 || "fold" in events;

const view = {
  column: null,
  descending: false,
  sorted: null, // all events
  matching: null, // those of them that pass the filters, and have a row
  foldSizes: null, // how many slow events the row of each fold stands for
  foldedAway: 0,
  faults: [],
  page: 0,
};

function sortTable(column, descending) {
  const values = column.kind === "name" ? alphabetical(column.name) : events[column.name];
  Object.assign(view, { column, descending, sorted: sortedBy(values, descending) });
  COLUMNS.forEach((one, k) => {
    const direction = descending ? "descending" : "ascending";
    byId("headings").children[k].setAttribute("aria-sort", one === column ? direction : "none");
  });
  filterTable();
}

function filterTable() {
  const { tests, faults } = readFilters();
  const passed = tests.reduce((left, test) => left.filter(test), view.sorted);
  const { rows, sizes } = folded(passed);
  const foldedAway = passed.length - rows.length;
  Object.assign(view, { matching: rows, foldSizes: sizes, foldedAway, faults });
  showPage(0);
}

function showPage(wanted) {
  const count = view.matching.length;
  const pages = Math.max(Math.ceil(count / PAGE_ROWS), 1);
  view.page = Math.min(Math.max(Math.floor(wanted), 0), pages - 1);
  const first = view.page * PAGE_ROWS;
  const shown = Array.from(view.matching.subarray(first, first + PAGE_ROWS));
  byId("rows").replaceChildren(...shown.map(rowOf));

  const among = count + view.foldedAway < run.count ? ` that match, among ${grouped(run.count)}` : "";
  const range = `${grouped(first + 1)} to ${grouped(first + shown.length)} of ${grouped(count)}`;
  const status = count ? `Events ${range}${among}.` : "No event matches.";
  const folds = view.foldedAway ? [`${grouped(view.foldedAway)} more are slow, and folded.`] : [];
  byId("status").textContent = [status, ...folds, ...view.faults].join(" ");
  byId("pages").textContent = `of ${grouped(pages)}`;
  Object.assign(byId("page"), { value: view.page + 1, max: pages });
  byId("previous").disabled = view.page === 0;
  byId("next").disabled = view.page === pages - 1;
}

const badgeOf = (note) => html("span", { class: "note", title: note.meaning }, note.short);

function rowOf(i) {
  const [time, ...others] = COLUMNS;
  const opener = html("button", { type: "button", "aria-expanded": false }, time.text(i));
  const row = html("tr", { class: "event" }, html("td", {}, opener));
  for (const { kind, heading, text } of others) {
    const inFull = kind === "name" ? { title: text(i) } : {};
    row.append(html("td", { class: kind, "data-heading": heading, ...inFull }, text(i)));
  }
  const badges = notesOf(i, tellingNotes).map(badgeOf);
  const size = view.foldSizes.get(events.fold?.[i]);
  if (size > 1) {
    const meaning = "This row stands for all the slow events of the pair.";
    badges.unshift(badgeOf({ short: `${grouped(size)} slow events`, meaning }));
  }
  if (hasNotes) row.append(html("td", { class: "notes" }, ...badges));

  let details = null;
  row.addEventListener("click", (click) => {
    if (click.target !== opener && !getSelection().isCollapsed) return; // text is being selected
    details ??= html("tr", {}, html("td", { colspan: row.children.length }, cardOf(i)));
    if (details.isConnected) details.remove();
    else row.after(details);
    opener.setAttribute("aria-expanded", details.isConnected);
  });
  return row;
}

/** At first the most probable events lead, or else the closest. */
function setUpTable() {
  for (const column of COLUMNS) {
    const button = html("button", { type: "button" }, column.heading);
    const heading = html("th", { class: column.kind, scope: "col" }, button);
    heading.addEventListener("click", () =>
      sortTable(column, column === view.column ? !view.descending : Boolean(column.descending)),
    );
    byId("headings").append(heading);
  }
  if (hasNotes) byId("headings").append(html("th", { scope: "col" }, "Notes"));
  for (const note of notes) {
    if (note.marksAll) byId("common").append(`${note.meaning} `);
    else byId("legend").append(definition(badgeOf(note), note.meaning));
  }
  byId("common").hidden = tellingNotes.length === notes.length;
  byId("previous").addEventListener("click", () => showPage(view.page - 1));
  byId("next").addEventListener("click", () => showPage(view.page + 1));
  byId("page").addEventListener("change", () => showPage(byId("page").value - 1));
  setUpFilters(filterTable);
  sortTable(COLUMNS.find(({ name }) => name === (hasPc ? "pc" : "miss_km")), hasPc);
}
