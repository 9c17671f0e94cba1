// Fills the page.

const TOP_EVENTS = 5;

if (run.count) {
  setUpTable();
  const leading = Array.from(view.sorted.subarray(0, TOP_EVENTS));
  const rank = hasPc ? "most probable" : "closest";
  byId("top-heading").textContent =
    leading.length > 1 ? `The ${leading.length} ${rank} events` : "The event";
  byId("top-events").append(...leading.map(cardOf));
}
for (const id of run.count ? ["links", "all", "top-events"] : ["no-events"]) {
  byId(id).hidden = false;
}
