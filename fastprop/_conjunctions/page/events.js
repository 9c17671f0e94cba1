// The events: a typed array a column, as events.py packed them.

const ARRAYS = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f4: Float32Array, f8: Float64Array };

const NOTES = {
  at_start: ["at start", "Already inside the threshold at the start, and drawing apart."],
  at_end: ["at end", "Still closing when the span, or one of the two objects, ends."],
  extrapolated: ["extrapolated", "A state lies beyond the table of its ephemeris."],
  no_covariance: ["no covariance", "An object has no covariance, so the risk is unknown."],
  may_thrust: ["may thrust", "An object seems to thrust, so the Pc is not reliable. Screen a forecast."],
  unreliable: ["unreliable", "Too slow, long or curved for the 2-D Pc. Use a Monte Carlo."],
  assumed_covariance: ["assumed cov.", "At least one covariance is assumed, and not given."],
  assumed_radius: ["assumed radius", "The hard-body radius is assumed, and not given."],
  repaired: ["repaired", "Rounding had made a covariance indefinite, and it was repaired."],
};

function unpack({ type, data }) {
  const text = atob(data);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[type](bytes.buffer);
}

const run = JSON.parse(document.getElementById("events").textContent);
const events = {}; // numbers; for a column of text, places in its labels
const labels = {};
for (const [name, column] of Object.entries(run.columns)) {
  events[name] = unpack(column);
  labels[name] = column.labels;
}
delete run.columns;

const hasPc = "pc" in events;
const notes = run.notes.map((name, bit) => {
  const [short, meaning] = NOTES[name];
  const mask = 1 << bit;
  return { short, meaning, mask, marksAll: events.notes.every((bits) => bits & mask) };
});
const tellingNotes = notes.filter((note) => !note.marksAll); // the others would crowd every row

const textOf = (name, i) => labels[name][events[name][i]];
const notesOf = (i, among) => among.filter((note) => events.notes[i] & note.mask);

/** The events in the order of `values`. NaN comes last, and the closer of two equals first. */
function sortedBy(values, descending) {
  const sign = descending ? -1 : 1;
  const keys = new Float64Array(run.count);
  const order = new Uint32Array(run.count);
  for (let i = 0; i < run.count; i++) {
    keys[i] = Number.isNaN(values[i]) ? Infinity : sign * values[i];
    order[i] = i;
  }
  const miss = events.miss_km;
  return order.sort((a, b) => keys[a] - keys[b] || miss[a] - miss[b] || a - b);
}

/** For each event, the place of its text in the alphabet, with 9 before 10. */
function alphabetical(name) {
  const { compare } = new Intl.Collator("en", { numeric: true });
  const texts = labels[name];
  const ranks = new Uint32Array(texts.length);
  const order = Array.from(texts.keys()).sort((a, b) => compare(texts[a], texts[b]));
  order.forEach((place, rank) => (ranks[place] = rank));
  return events[name].map((place) => ranks[place]);
}
