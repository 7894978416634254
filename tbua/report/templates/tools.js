// Sorting, copying, downloading and zooming.

const make = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);
const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const hashOf = (id) => `#${encodeURI(id).replaceAll("?", "%3F")}`;

function sortRows(table, column, heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const numeric = heading.classList.contains("number");
  const key = (row) => (numeric ? row.cells[column].dataset.value : row.cells[column].textContent || undefined);
  const inOrder = (first, second) => {
    const [a, b] = [key(first), key(second)];
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined); // blanks go last
    return direction * (numeric ? a - b : a.localeCompare(b, "en", { numeric: true }));
  };
  const elementsOf = new Map(); // an array's elements stay under it
  let leader;
  for (const row of table.tBodies[0].rows) {
    if (leader && row.cells[0].matches(".element")) elementsOf.get(leader).push(row);
    else elementsOf.set((leader = row), []);
  }
  const rows = [...elementsOf.keys()].sort(inOrder).flatMap((row) => [row, ...elementsOf.get(row).sort(inOrder)]);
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
const forSpreadsheet = (text) => asText(text.replace(/^\s+/, "").replace(/^−(?=[\d.]+$)/, "-"));
const shown = (cell) => forSpreadsheet(cell.textContent.replace(/\s+/g, " ").trim());

const titleOf = (exhibit) => exhibit.querySelector("h4, summary");

function asPlainText(exhibit) {
  const marked = (cell) => [shown(cell), ...[...cell.querySelectorAll("[data-notes]")].map((mark) => `[${mark.dataset.notes}]`)];
  const rows = [...exhibit.querySelector("table").rows].map((row) => [...row.cells].map((cell) => marked(cell).join(" ")).join("\t"));
  const notes = exhibit.querySelector(".remarks")?.cloneNode(true) ?? make("p");
  for (const letter of notes.querySelectorAll("sup")) letter.replaceWith(`[${letter.textContent}]`);
  const lines = notes.innerHTML.split("<br>").map((innerHTML) => shown(make("p", { innerHTML })));
  return [shown(titleOf(exhibit)), ...rows, ...lines.filter(Boolean)].join("\n");
}

// A document takes no style sheet from the clipboard, so the rules and the alignment go on the cells.
function asRichText(exhibit) {
  const table = make("table", { style: "border-collapse: collapse" });
  for (const row of exhibit.querySelector("table").rows) {
    const copy = table.insertRow();
    const isHeading = row.rowIndex === 0;
    for (const cell of row.cells) {
      const own = make(isHeading ? "th" : "td", { innerHTML: (cell.querySelector("a, button") ?? cell).innerHTML });
      if (own.firstChild instanceof Text) own.firstChild.data = forSpreadsheet(own.firstChild.data);
      own.style.textAlign = cell.matches(".number") ? "right" : "left";
      own.style.padding = `2px 6px 2px ${cell.matches(".element") ? 20 : 6}px`;
      if (isHeading) own.style.borderTop = "1px solid";
      if (!row.nextElementSibling) own.style.borderBottom = "1px solid";
      copy.append(own);
    }
  }
  for (const mark of table.querySelectorAll("[data-notes]")) mark.textContent = mark.dataset.notes;
  const notes = exhibit.querySelector(".remarks")?.cloneNode(true);
  if (notes?.firstChild instanceof Text) notes.firstChild.data = forSpreadsheet(notes.firstChild.data);
  return `<p><b>${titleOf(exhibit).innerHTML}</b></p>${table.outerHTML}${notes?.outerHTML ?? ""}`;
}

function copyTable(exhibit) {
  const forms = { "text/plain": asPlainText(exhibit), "text/html": asRichText(exhibit) };
  const blobs = Object.entries(forms).map(([type, text]) => [type, new Blob([text], { type })]);
  return navigator.clipboard.write([new ClipboardItem(Object.fromEntries(blobs))]);
}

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

const asPng = (image) => new Blob([fromBase64(image.src.split(",")[1])], { type: "image/png" });

function download(blob, name) {
  const link = make("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function toolbar(actions, files = {}) {
  const bar = make("p", { className: "tools" });
  const status = document.createElement("span");
  status.setAttribute("role", "status");
  for (const [label, act] of Object.entries(actions)) {
    const button = make("button", { type: "button", textContent: label });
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
  for (const [textContent, href] of Object.entries(files)) bar.append(make("a", { textContent, href, className: "file" }));
  bar.append(status);
  return bar;
}

for (const exhibit of document.querySelectorAll(".exhibit")) {
  const table = exhibit.querySelector("table");
  const stem = exhibit.closest("[data-manuscript]")?.dataset.manuscript;
  const actions = { Copy: () => copyTable(exhibit), "Download CSV": () => download(asCsv(table), `${exhibit.dataset.file}.csv`) };
  exhibit.append(toolbar(actions, stem && { LaTeX: `${stem}.tex`, Markdown: `${stem}.md` }));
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
