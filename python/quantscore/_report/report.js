"use strict";

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first.cells[heading.cellIndex], second.cells[heading.cellIndex]];
    if (a.dataset.value === undefined) {
      return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
    }
    // Rows without a figure stay last, whichever way the others go.
    const missing = (a.dataset.value === "") - (b.dataset.value === "");
    return missing || sign * (a.dataset.value - b.dataset.value);
  });
  table.tBodies[0].append(...rows);
}

function choose(select) {
  for (const line of select.closest(".chooser-scope").querySelectorAll("[data-model]")) {
    const isChosen = line.dataset.model === select.value;
    line.classList.toggle("chosen", isChosen);
    // In SVG, what comes last is drawn on top.
    if (isChosen) line.parentNode.append(line);
  }
}

for (const heading of document.querySelectorAll(".leaderboard th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const select of document.querySelectorAll(".chooser select")) {
  select.addEventListener("change", () => choose(select));
}
