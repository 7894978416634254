// Sorting, copying, downloading and zooming.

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

for (const heading of document.querySelectorAll("thead th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortRows(heading.closest("table"), heading.cellIndex, heading));
}

// A spreadsheet runs text that starts with one of these signs as a formula.
const asText = (text) => (/^[=+\-@＝＋－＠]/.test(text) && isNaN(Number(text)) ? `'${text}` : text);
const shown = (cell) => asText(cell.textContent.replace(/\s+/g, " ").trim().replace(/^−(?=[\d.]+$)/, "-"));

const asShown = (table) => [...table.rows].map((row) => [...row.cells].map(shown).join("\t")).join("\n");

// Numbers with nine digits, and the ends of intervals in columns of their own.
function asCsv(table) {
  const body = [...table.tBodies[0].rows];
  const columns = [...table.tHead.rows[0].cells].flatMap((heading, place) => {
    const cells = body.map((row) => row.cells[place]);
    const name = shown(heading).replace(/ \(95% \w+\)/, "");
    const limit = (word, end) => [`${name}, ${word}`, ...cells.map((cell) => cell.dataset.limits?.split(" ")[end] ?? "")];
    const limits = cells.some((cell) => cell.dataset.limits) ? ["low", "high"].map(limit) : [];
    return [[name, ...cells.map((cell) => cell.dataset.value ?? shown(cell))], ...limits];
  });
  const quoted = (text) => (/[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const lines = columns[0].map((_, row) => columns.map((column) => quoted(column[row])).join(","));
  return new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" }); // the mark tells Excel the encoding
}

function asPng(image) {
  const bytes = Uint8Array.from(atob(image.src.split(",")[1]), (character) => character.charCodeAt(0));
  return new Blob([bytes], { type: "image/png" });
}

function download(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function toolbar(actions) {
  const bar = Object.assign(document.createElement("p"), { className: "tools" });
  const status = document.createElement("span");
  status.setAttribute("role", "status");
  for (const [label, act] of Object.entries(actions)) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: label });
    button.addEventListener("click", async () => {
      try {
        await act();
        status.textContent = label === "Copy" ? "Copied" : "";
      } catch {
        status.textContent = "This browser does not allow copying here; download it instead.";
      }
      setTimeout(() => (status.textContent = ""), 4000);
    });
    bar.append(button);
  }
  bar.append(status);
  return bar;
}

for (const exhibit of document.querySelectorAll(".exhibit")) {
  const table = exhibit.querySelector("table");
  exhibit.append(
    toolbar({
      Copy: () => navigator.clipboard.writeText(asShown(table)),
      "Download CSV": () => download(asCsv(table), `${exhibit.dataset.file}.csv`),
    }),
  );
}

for (const image of document.images) {
  const figure = image.closest("figure");
  const zoom = () => image.classList.toggle("zoomed");
  image.addEventListener("click", zoom);
  figure.append(
    toolbar({
      Copy: () => navigator.clipboard.write([new ClipboardItem({ "image/png": asPng(image) })]),
      "Download PNG": () => download(asPng(image), `${figure.dataset.file}.png`),
      Zoom: zoom,
    }),
  );
}
