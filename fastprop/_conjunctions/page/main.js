// Fills the page.

const TOP_EVENTS = 5;

if (run.count) {
  setUpTable();
  const leading = Array.from(view.matching.subarray(0, TOP_EVENTS));
  const rank = hasPc && !Number.isNaN(events.pc[leading[0]]) ? "most probable" : "closest";
  byId("top-heading").textContent =
    leading.length > 1 ? `The ${leading.length} ${rank} events` : "The event";
  byId("top-events").append(...leading.map(cardOf));
}
for (const id of run.count ? ["links", "all", "top-events"] : ["no-events"]) {
  byId(id).hidden = false;
}
