"use strict";
// The report reads well without this script, which adds sorting, unfolding and zooming.

function sortRows(table, column, heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const numeric = heading.classList.contains("number");
  const key = (row) => (numeric ? row.cells[column].dataset.value : row.cells[column].textContent || undefined);
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [key(first), key(second)];
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined); // blanks go last
    return direction * (numeric ? a - b : a.localeCompare(b, "en", { numeric: true }));
  });
  table.tBodies[0].append(...rows);
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortRows(heading.closest("table"), heading.cellIndex, heading));
}

for (const image of document.images) image.addEventListener("click", () => image.classList.toggle("zoomed"));

const folds = [...document.querySelectorAll("details")];
const unfold = document.getElementById("unfold");
unfold.hidden = false;
unfold.addEventListener("click", () => {
  const open = unfold.textContent === "Unfold all";
  for (const fold of folds) fold.open = open;
  unfold.textContent = open ? "Fold all" : "Unfold all";
});

// Paper cannot unfold or scroll: print everything, and shrink a formula that is wider than the page.
const PAGE_WIDTH = 660;
let folded = [];
addEventListener("beforeprint", () => {
  folded = folds.filter((fold) => !fold.open);
  for (const fold of folded) fold.open = true;
  const widths = [...document.querySelectorAll("math")].map((formula) => [formula, formula.getBoundingClientRect().width]);
  for (const [formula, width] of widths) formula.style.setProperty("--fit", Math.min(1, PAGE_WIDTH / width));
});
addEventListener("afterprint", () => {
  for (const fold of folded) fold.open = false;
});
