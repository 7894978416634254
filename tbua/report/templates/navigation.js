// The contents, the folds, the reader's place, and printing.

const contents = document.getElementById("contents");
const folds = [...document.querySelectorAll("main details")];
const narrow = matchMedia("screen and (max-width: 68rem)");

// Where the contents are a menu, they close once they have been used.
const fitContents = () => (contents.open = !narrow.matches);
document.body.classList.add("scripted");
fitContents();
narrow.addEventListener("change", fitContents);
contents.addEventListener("click", (event) => event.target.closest("a, button") && fitContents());
contents.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || !narrow.matches) return;
  fitContents();
  contents.querySelector("summary").focus();
});

const unfold = document.getElementById("unfold");
unfold.hidden = false;
unfold.addEventListener("click", () => {
  const open = unfold.textContent === "Unfold all";
  for (const fold of folds) fold.open = open;
  unfold.textContent = open ? "Fold all" : "Unfold all";
});

// A link ends in #PLACE, and then ?WHAT=IS&ASKED.
const withQuestion = (hash) => (String(asked) ? `${hash || "#"}?${asked}` : hash);

function targetOf(hash) {
  try {
    return document.getElementById(decodeURIComponent(hash.slice(1).split("?")[0]));
  } catch {
    return null; // a link that was cut short
  }
}

function reveal(target) {
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
  const stop = target.matches("details") ? target.querySelector("summary") : Object.assign(target, { tabIndex: -1 });
  stop.focus({ preventScroll: true });
}

// The address names what is at the top of the window, and the history keeps the folds and the exact place.
const places = [...document.querySelectorAll("main [id]")];
const links = [...contents.querySelectorAll("a[href^='#']")].map((link) => [link, targetOf(link.hash)]);
const isShown = (element) => !element.hidden && !element.parentElement.closest("details:not([open])");

function currentPlace() {
  const { top, bottom } = panel.getBoundingClientRect();
  if (panel.matches(".open") && top < innerHeight && bottom > 80) return panel;
  const atEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 2;
  const named = targetOf(location.hash);
  // The last sections cannot scroll to the top.
  if (atEnd && named && isShown(named) && named.getBoundingClientRect().top >= 0) return named;
  return scrollY ? places.findLast((place) => isShown(place) && place.getBoundingClientRect().top < 80) : undefined;
}

// The keyboard's place, as the nearest element with an id and a count within that.
const stopsIn = (holder) => [holder, ...holder.querySelectorAll("a, button, input, select, summary, [tabindex]")];

function describeStop(stop) {
  const holder = stop?.closest("[id]");
  return holder && [holder.id, stopsIn(holder).indexOf(stop)];
}

function focusStop([id, count]) {
  const holder = document.getElementById(id);
  const stop = holder && stopsIn(holder)[count];
  if (!stop) return;
  if (stop.tabIndex < 0) stop.tabIndex = -1;
  const closed = stop.matches("summary") ? null : stop.closest("details:not([open])");
  (closed?.querySelector("summary") ?? stop).focus({ preventScroll: true });
}

function remember(stop = document.activeElement) {
  if (panel.ariaBusy) return;
  const place = currentPlace();
  const state = { open: folds.map((fold) => fold.open), top: scrollY, stop: describeStop(stop) };
  history.replaceState(state, "", location.href.split("#")[0] + withQuestion(place ? hashOf(place.id) : ""));
  const current = links.filter(([, target]) => target.contains(place ?? places[0])).map(([link]) => link);
  for (const [link] of links) link.ariaCurrent = current.includes(link) ? "location" : null;
  document.getElementById("place").textContent = current.map((link) => link.lastChild.textContent.trim()).join(" › ");
}

let pending;
function rememberSoon() {
  clearTimeout(pending);
  pending = setTimeout(remember, 120);
}

async function restore() {
  const { state } = history;
  const { hash } = location;
  clearTimeout(pending);
  asked = new URLSearchParams(hash.split("?")[1]);
  await showAnswer(); // first, since it moves all that is below it
  if (state?.open?.length === folds.length) {
    folds.forEach((fold, place) => (fold.open = state.open[place]));
    scrollTo(0, state.top);
    if (state.stop) focusStop(state.stop);
  } else reveal(targetOf(hash));
  rememberSoon();
}

history.scrollRestoration = "manual";
document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  remember(link); // so that Back returns to this very line
  if (!link.matches("[href^='#']")) return;
  event.preventDefault();
  history.pushState(null, "", withQuestion(link.hash));
  reveal(targetOf(link.hash));
  remember();
});
addEventListener("popstate", restore);
addEventListener("focusin", rememberSoon);
addEventListener("scroll", rememberSoon, { passive: true });
document.querySelector("main").addEventListener("toggle", rememberSoon, true);
restore();

// Paper cannot unfold or scroll.
const PAGE_WIDTH = 620;
let folded = [];
addEventListener("beforeprint", () => {
  folded = [contents, ...folds].filter((fold) => !fold.open);
  for (const fold of folded) fold.open = true;
  const widths = [...document.querySelectorAll("math")].map((formula) => [formula, formula.getBoundingClientRect().width]);
  for (const [formula, width] of widths) formula.style.setProperty("--fit", Math.min(1, PAGE_WIDTH / width));
});
addEventListener("afterprint", () => {
  for (const fold of folded) fold.open = false;
  document.body.classList.remove("findings-only");
});

const printFindings = document.getElementById("print-findings");
printFindings.hidden = false;
printFindings.addEventListener("click", () => {
  document.body.classList.add("findings-only");
  print();
});
