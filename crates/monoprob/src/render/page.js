"use strict";
// All text reaches the page through textContent, so none of it is ever read as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const PAGE = 100;
const byId = (id) => document.getElementById(id);

function add(parent, tag, text = "", namespace = parent.namespaceURI) {
  const child = parent.appendChild(document.createElementNS(namespace, tag));
  child.textContent = text;
  return child;
}

// A dashed line marks the nominal value, and a dot the place of a witness.
function drawCurve(cell, curve, { nominal = null, witness = null, colour = "#0072b2", label = "" }) {
  const points = curve.filter(([, y]) => Number.isFinite(y));
  if (points.length < 2) return;
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const scale = (values, value) => (value - Math.min(...values)) / (Math.max(...values) - Math.min(...values));
  const across = (x) => 4 + 112 * Math.min(1, Math.max(0, scale(xs, x)));
  const down = (y) => 26 - 22 * (Number.isNaN(scale(ys, y)) ? 0.5 : scale(ys, y));
  const svg = add(cell, "svg", "", "http://www.w3.org/2000/svg");
  svg.setAttribute("width", 120);
  svg.setAttribute("height", 30);
  add(svg, "title", `${label}between ${Math.min(...ys).toPrecision(4)} and ${Math.max(...ys).toPrecision(4)}`);
  const line = add(svg, "polyline");
  line.setAttribute("points", points.map(([x, y]) => `${across(x)},${down(y)}`).join(" "));
  line.setAttribute("style", `fill: none; stroke: ${colour}; stroke-width: 1.5`);

  if (witness !== null) {
    const [x, y] = points.reduce((a, b) => (Math.abs(b[0] - witness) < Math.abs(a[0] - witness) ? b : a));
    const dot = add(svg, "circle");
    Object.entries({ cx: across(x), cy: down(y), r: 3, fill: colour }).forEach(([key, value]) => dot.setAttribute(key, value));
  }

  // The curve's points stop half a step short of the range's ends.
  if (nominal === null || Math.abs(scale(xs, nominal) - 0.5) > 0.5 + 1 / points.length) return;
  const mark = add(svg, "path");
  mark.setAttribute("d", `M${across(nominal)} 0v30`);
  mark.setAttribute("style", "stroke: #111; stroke-dasharray: 2 2");
}

function drawCurves(cell, row) {
  if (row.witnesses === null) return drawCurve(cell, row.curve, { nominal: row.nominal });
  const [rising, falling] = row.witnesses;
  drawCurve(cell, rising.curve, { witness: rising.place, label: "through the point where it rises: " });
  drawCurve(cell, falling.curve, { witness: falling.place, colour: "#a35f00", label: "through the point where it falls: " });
}

function showParameters(table) {
  const titles = { name: "parameter", range: "range", verdict: "verdict", method: "proved by", influence: "influence", curve: "curve", details: "details" };
  const columns = Object.keys(titles).filter((key) => data.parameters.some((row) => row[key] !== null && row[key].length !== 0));
  const collator = new Intl.Collator("en", { numeric: true });
  let first = 0;

  function draw() {
    const wanted = byId("filter").value.toLowerCase();
    const rows = data.parameters.filter((row) => [row.name, row.verdict, row.method, row.details].join(" ").toLowerCase().includes(wanted));
    const body = table.tBodies[0];
    body.replaceChildren();
    for (const row of rows.slice(first, first + PAGE)) {
      const line = add(body, "tr");
      for (const key of columns) {
        const cell = add(line, "td", key === "curve" ? "" : key === "influence" ? row[key]?.toPrecision(3) : row[key]);
        cell.className = key === "verdict" ? `verdict ${row.verdict}` : key;
        if (key === "curve") drawCurves(cell, row);
      }
    }
    byId("shown").textContent = rows.length ? `${first + 1}–${Math.min(first + PAGE, rows.length)} of ${rows.length}` : "no match";
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE >= rows.length;
  }

  function goTo(row) {
    first = row;
    draw();
  }

  function sortBy(key, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    data.parameters.sort((a, b) => sign * (key === "influence" ? a[key] - b[key] : collator.compare(a[key] ?? "", b[key] ?? "")));
    goTo(0);
  }

  const header = add(table.tHead, "tr");
  for (const key of columns) {
    const heading = add(header, "th", key === "curve" ? titles[key] : "");
    if (key !== "curve") add(heading, "button", titles[key]).onclick = () => sortBy(key, heading);
  }
  byId("filter").oninput = () => goTo(0);
  byId("previous").onclick = () => goTo(first - PAGE);
  byId("next").onclick = () => goTo(first + PAGE);
  draw();
}

if (byId("parameters")) showParameters(byId("parameters"));
data.points.forEach((point, index) => {
  if (point.length <= 100) return add(byId("points"), "div", `point ${index}: ${point}`);
  const details = add(byId("points"), "details");
  add(details, "summary", `point ${index}: ${point.slice(0, 100)}…`);
  details.addEventListener("toggle", () => add(details, "pre", point).setAttribute("style", "white-space: pre-wrap"), { once: true });
});
