// The fields above the table, as tests of an event.

const LIMITS = [
  { id: "max-miss", column: "miss_km", sign: -1 },
  { id: "min-speed", column: "speed_km_s", sign: 1 },
  { id: "min-pc", column: "pc", sign: 1 },
];
const lowerNames = {};

/** Whether either object has this id, or has these letters in its name. */
function objectTest(term) {
  const [first, second] = [1, 2].map((k) => {
    lowerNames[k] ??= labels[`name${k}`].map((name) => name.toLowerCase());
    const isNamed = lowerNames[k].map((name) => name.includes(term));
    const id = labels[`id${k}`].indexOf(term.replace(/^0+(?=\d)/, ""));
    const [names, ids] = [events[`name${k}`], events[`id${k}`]];
    return (i) => isNamed[names[i]] || ids[i] === id;
  });
  return (i) => first(i) || second(i);
}

/** The tests that the fields ask for, and a sentence for each field that cannot be read. */
function readFilters() {
  const terms = byId("search").value.toLowerCase().split(",");
  const tests = terms.map((term) => term.trim()).filter(Boolean).map(objectTest);
  const faults = [];
  for (const { id, column, sign } of LIMITS) {
    const text = byId(id).value.trim();
    const [limit, values] = [Number(text), events[column]];
    byId(id).setAttribute("aria-invalid", Number.isNaN(limit));
    if (Number.isNaN(limit)) faults.push(`“${text}” is ignored; give a number such as 0.5 or 1e-6.`);
    else if (text) tests.push((i) => !(sign * values[i] < sign * limit)); // an unknown Pc stays
  }
  if (byId("note").value) {
    const [side, mask] = byId("note").value.split(" ");
    const [bit, isWanted] = [Number(mask), side === "with"];
    tests.push((i) => Boolean(events.notes[i] & bit) === isWanted);
  }
  if (byId("behaviour").value) {
    const [side, behaviour] = byId("behaviour").value.split(" ");
    const [first, second] = [1, 2].map((k) => labels[`behaviour${k}`].indexOf(behaviour));
    const isWanted = side === "with";
    tests.push((i) => (events.behaviour1[i] === first || events.behaviour2[i] === second) === isWanted);
  }
  return { tests, faults };
}

/** These events with only the first of each pair's slow ones, and the size of each such fold. */
function folded(order) {
  const sizes = new Map();
  if (!events.fold || byId("slow").value) return { rows: order, sizes };
  const rows = order.filter((i) => {
    const fold = events.fold[i];
    if (fold) sizes.set(fold, (sizes.get(fold) ?? 0) + 1);
    return !fold || sizes.get(fold) === 1;
  });
  return { rows, sizes };
}

function setUpFilters(onChange) {
  byId("min-pc").parentElement.hidden = !hasPc;
  byId("slow").parentElement.hidden = !events.fold;
  byId("note").parentElement.hidden = !tellingNotes.length;
  for (const { short, mask } of tellingNotes) {
    for (const side of ["with", "without"]) {
      byId("note").append(html("option", { value: `${side} ${mask}` }, `${side} “${short}”`));
    }
  }
  const behaviours = new Set([labels.behaviour1, labels.behaviour2].flat().filter(Boolean));
  byId("behaviour").parentElement.hidden = !behaviours.size;
  for (const behaviour of [...behaviours].sort()) {
    for (const side of ["with", "without"]) {
      byId("behaviour").append(html("option", {}, `${side} ${behaviour}`));
    }
  }
  byId("filters").addEventListener("input", onChange);
  byId("clear").addEventListener("click", () => {
    for (const field of byId("filters").querySelectorAll("input, select")) field.value = "";
    onChange();
  });
}
