"""How long the HTML report of 100,000 events takes to write, load, sort and filter.

python -m benchmarks.report_page
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.pages import table

EVENTS, OBJECTS, ROUNDS = 100_000, 30_000, 5

# Milliseconds from an action until the frame that shows it is painted.
TIMED = """async ([selector, text]) => {
  const element = document.querySelector(selector);
  const began = performance.now();
  if (text === null) element.click();
  else {
    element.value = text;
    element.dispatchEvent(new Event("input", { bubbles: true }));
  }
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""
ACTIONS = {
    "sort by miss": ["th:nth-child(6)", None],
    "sort by name": ["th:nth-child(3)", None],
    "next page": ["#next", None],
    "open an event": [".event button", None],
    "filter by Pc": ["#min-pc", "1e-6"],
    "filter by name": ["#search", "debris 1"],
}


def main() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "risk"))
    from browser import chromium
    from many_events import many_events

    hits = many_events(EVENTS, OBJECTS)
    times_ms: dict[str, list[float]] = {name: [] for name in ("write", "load", *ACTIONS)}
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder, "events.html")
        for _ in range(ROUNDS):
            began = time.perf_counter()
            hits.save(path)
            times_ms["write"].append(1000 * (time.perf_counter() - began))
            page = browser.new_page(offline=True)
            began = time.perf_counter()
            page.goto(path.as_uri())
            page.evaluate(TIMED, ["h1", None])  # waits for the first frame with the table
            times_ms["load"].append(1000 * (time.perf_counter() - began))
            for name, action in ACTIONS.items():
                times_ms[name].append(page.evaluate(TIMED, action))
            page.close()
        print(f"{path.stat().st_size / 1e6:.1f} MB, Chromium {browser.version}")
    print(table(list(times_ms), [[f"{statistics.median(ms):.0f} ms" for ms in times_ms.values()]]))


if __name__ == "__main__":
    main()
