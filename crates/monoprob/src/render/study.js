"use strict";
// The matrix shows its strongest rows, until a filter or the button asks for others.
const FIRST = 25;
const rows = [...document.querySelectorAll("#matrix tbody tr")];
const [filter, more, shown] = ["filter", "more", "shown"].map((id) => document.getElementById(id));
let limit = FIRST;

function draw() {
  const wanted = filter.value.toLowerCase();
  let count = 0;
  for (const row of rows) {
    const matches = row.cells[0].textContent.toLowerCase().includes(wanted);
    if (matches) count += 1;
    row.hidden = !matches || count > limit;
  }
  more.hidden = count <= limit;
  shown.textContent = `${Math.min(count, limit)} of ${rows.length}`;
}

if (filter) {
  filter.parentNode.hidden = rows.length <= FIRST;
  filter.oninput = draw;
  more.onclick = () => {
    limit = Infinity;
    draw();
  };
  draw();
}
