// Elements and numbers as the page shows them. Text enters only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const definition = (term, text) => html("div", {}, html("dt", {}, term), html("dd", {}, text));

const UNKNOWN = "–";
const GROUPED = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });

const grouped = (value) => GROUPED.format(value);
const fixed = (value, decimals) => (Number.isFinite(value) ? value.toFixed(decimals) : UNKNOWN);
const rounded = (value) => (Number.isFinite(value) ? grouped(+value.toPrecision(3)) : UNKNOWN);
const length = (km) => (Math.abs(km) < 1 ? `${rounded(1000 * km)} m` : `${fixed(km, 3)} km`);
const speed = (kmS) => (kmS < 1 ? `${rounded(1000 * kmS)} m/s` : `${rounded(kmS)} km/s`);
const instant = (ms) => new Date(ms).toISOString().replace("T", " ").replace("Z", "");

function probability(value) {
  if (Number.isNaN(value)) return UNKNOWN;
  return value === 0 ? "0" : value.toExponential(2);
}
