// The reader's questions. Each answer was worked out in advance: this script only finds it.

const panel = document.getElementById("ask");
const [entryField, questionBar, fields, reply, pictures] = ["entry", "questions", "fields", "reply", "pictures"].map((name) =>
  panel.querySelector(`.${name}`),
);
const stores = new Map([...document.querySelectorAll("script[data-entry]")].map((store) => [store.dataset.entry, store]));
const hasMany = stores.size > 1;
const unpacked = new Map();
let asked = new URLSearchParams(); // what the reader has set, as it stands in the link

function unpack(name) {
  if (!unpacked.has(name)) {
    const bytes = new Blob([fromBase64(stores.get(name).textContent)]);
    unpacked.set(name, new Response(bytes.stream().pipeThrough(new DecompressionStream("gzip"))).json());
  }
  return unpacked.get(name);
}

function positionIn({ key, kind, settings, default: usual }) {
  const positionOf = (wanted) => settings.findIndex(({ value }) => value === wanted);
  const number = parseFloat(asked.get(key));
  if (kind === "menu" || !isFinite(number)) return [positionOf(asked.get(key)), positionOf(usual), 0].find((found) => found >= 0);
  const below = Math.max(0, settings.findLastIndex(({ value }) => value <= number));
  const isNextNearer = settings[below + 1]?.value - number < number - settings[below].value;
  return below + (kind === "nearest" && isNextNearer);
}

function ask(key, value) {
  if (value === null) asked.delete(key);
  else asked.set(key, value);
  showAnswer().then(rememberSoon);
}

// Each kind of field gives its inputs, and a function that shows a position in them.
function menu({ key, settings }) {
  const select = make("select", { name: key });
  select.append(...settings.map(({ label, value }) => new Option(label, value)));
  select.addEventListener("change", () => ask(key, select.value));
  return [[select], (position) => (select.selectedIndex = position)];
}

function slider({ key, label, settings }) {
  const range = make("input", { type: "range", name: key, min: 0, max: settings.length - 1 });
  const typed = make("input", { type: "number", step: "any", ariaLabel: label });
  const output = make("output", { ariaHidden: "true" });
  range.addEventListener("input", () => ask(key, settings[range.value].value));
  typed.addEventListener("change", () => ask(key, typed.value || null));
  const show = (position) => {
    range.value = position;
    range.ariaValueText = output.value = settings[position].label;
    typed.value = Number(settings[position].value.toPrecision(6));
  };
  return [[range, typed, output], show];
}

function fieldFor(control) {
  const [inputs, show] = (control.kind === "menu" ? menu : slider)(control);
  const field = make("label", { className: control.kind === "menu" ? "menu" : "slider" });
  field.append(make("span", { textContent: control.label }), ...inputs);
  field.hidden = control.settings.length < 2;
  return Object.assign(field, { controls: control, show });
}

// Follows the reader's settings to a display. A field is replaced only when one before it changes, so it keeps the focus.
function follow(node) {
  let depth = 0;
  const cut = () => [...fields.children].slice(depth).forEach((field) => field.remove());
  for (; node?.settings; depth++) {
    if (fields.children[depth]?.controls !== node) {
      cut();
      fields.append(fieldFor(node));
    }
    const position = positionIn(node);
    fields.children[depth].show(position);
    node = node.settings[position].then;
  }
  cut();
  return node;
}

function showQuestions(entry, current) {
  if (questionBar.entry !== entry) {
    const offered = entry.inquiries.slice(hasMany ? 0 : 1);
    questionBar.replaceChildren(...offered.map(({ value, label }) => make("button", { type: "button", value, textContent: label })));
    questionBar.entry = entry;
  }
  for (const button of questionBar.children) button.ariaExpanded = button.value === current?.value;
}

function showStatements(statements, page) {
  reply.replaceChildren();
  for (const [position, { label, html, anchor, word }] of statements.entries()) {
    const className = label.toLowerCase();
    if (label !== statements[position - 1]?.label) reply.append(make("dt", { textContent: label, className }));
    const line = reply.appendChild(make("dd", { innerHTML: html, className }));
    const number = document.getElementById(anchor)?.querySelector(".ordinal")?.textContent.slice(0, -1);
    const link = { className: "evidence", href: page + hashOf(anchor), textContent: word === "Details" ? word : (number ?? word) };
    if (anchor) line.append(" ", make("a", link));
  }
}

function showCharts(charts) {
  for (const holder of pictures.children) holder.plot?.destroy();
  pictures.replaceChildren(...charts.map(() => make("div", { className: "chart" })));
  for (const [position, [chart, mark]] of charts.entries()) {
    const holder = pictures.children[position];
    holder.append(make("h4", { innerHTML: chart.html }));
    if (chart.rows) holder.append(rowChart(chart, mark));
    else holder.plot = lineChart(holder, chart, mark);
  }
}

const entryName = () => (stores.has(asked.get("entry")) ? asked.get("entry") : stores.keys().next().value);

async function showAnswer() {
  if (!stores.size) return;
  const name = entryName();
  panel.ariaBusy = "true";
  const entry = await unpack(name);
  if (name !== entryName()) return; // the reader has moved on
  panel.ariaBusy = null;
  const isOpen = asked.has("ask");
  const current = entry.inquiries.find(({ value }) => value === asked.get("ask")) ?? (isOpen && hasMany ? entry.inquiries[0] : null);
  panel.classList.toggle("open", Boolean(current));
  panel.hidden = !hasMany && entry.inquiries.length < 2;
  entryField.querySelector("select").value = name;
  showQuestions(entry, current);
  const display = follow(current?.then);
  const statements = display ? [...(hasMany ? entry.alerts : []), ...display.statements] : [];
  showStatements(statements.map((position) => entry.statements[position]), stores.get(name).dataset.page);
  showCharts(display?.charts.map(([position, mark]) => [entry.charts[position], mark]) ?? []);
}

entryField.hidden = !hasMany;
entryField.querySelector("select").append(...[...stores.keys()].map((name) => new Option(name)));
entryField.addEventListener("change", ({ target }) => {
  if (!asked.has("ask")) asked.set("ask", "answer");
  ask("entry", target.value);
});
questionBar.addEventListener("click", ({ target }) => target.value && ask("ask", target.ariaExpanded === "true" ? null : target.value));
new ResizeObserver(() => {
  for (const { plot, clientWidth } of pictures.children) plot?.setSize({ width: clientWidth, height: plot.height });
}).observe(pictures);
