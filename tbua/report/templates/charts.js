// The pictures of the answers: rows of bars or dots in HTML, and curves by uPlot.

const COLOURS = 8;
const DASHES = [[], [6, 3], [2, 3], [8, 3, 2, 3], [12, 3]];
const colourOf = (colour) => `var(--${typeof colour === "number" ? `series${colour % COLOURS}` : colour})`;

// Places along a track run from 0 to 400. A chart with a `zero` has bars from there, and any other has dots.
function rowChart({ rows, zero, isBounded }, marked) {
  const hasBars = zero !== null;
  const span = (className, from, to) =>
    make("i", { className, style: `left: ${Math.min(from, to) / 4}%; right: ${100 - Math.max(from, to) / 4}%` });
  const list = make("ul", { className: isBounded ? "rows bounded" : "rows" });
  for (const [position, { html, colour, text, at }] of rows.entries()) {
    const [value, low, high] = at;
    const track = make("span", { className: "track", style: `color: ${colourOf(colour)}` });
    if (hasBars) track.append(span("zero", zero, zero));
    if (hasBars && value !== null) track.append(span("bar", zero, value));
    if (low !== null && high !== null) track.append(span("whisker", low, high));
    if (!hasBars && value !== null) track.append(span("dot", value, value));
    const row = make("li", { ariaCurrent: position === marked ? "true" : null });
    row.append(make("span", { innerHTML: html }), track, make("span", { textContent: text }));
    list.append(row);
  }
  return list;
}

function tickLabels(ticks, isShare) {
  const size = Math.max(...ticks.map(Math.abs));
  const notation = size >= 1e15 || size < 1e-3 ? "scientific" : size >= 1e6 ? "compact" : "standard";
  const { format } = new Intl.NumberFormat("en", isShare ? { style: "percent" } : { notation, maximumSignificantDigits: 6 });
  return ticks.map((tick) => (tick === null ? "" : tick || isShare ? format(tick).replace("-", "−") : "0"));
}

// Draws into `holder`, which is in the page already and so has a width. Returns the plot.
function lineChart(holder, { x, traces, axis, isLog, isShare }, mark) {
  const style = getComputedStyle(holder);
  const paint = (colour) => style.getPropertyValue(colourOf(colour).slice(4, -1)).trim();
  const [series, bands, legend] = [[{}], [], make("p", { className: "legend" })];
  for (const { html, colour, ys } of traces) {
    const dash = DASHES[colour % DASHES.length] ?? [];
    series.push({ stroke: paint(colour), width: 2, dash: dash.map((length) => length * devicePixelRatio), points: { show: false } });
    if (ys.length > 1) {
      bands.push({ series: [series.length + 1, series.length], fill: `${paint(colour)}30` });
      series.push(...[0, 1].map(() => ({ stroke: "transparent", points: { show: false } })));
    }
    const line = `<svg width="26" height="8"><path d="M0 4H26" stroke="${paint(colour)}" stroke-width="2" stroke-dasharray="${dash}"/></svg>`;
    if (html) legend.append(make("span", { innerHTML: `${line} ${html}` }));
  }
  const drawMark = ({ ctx, bbox, valToPos }) => {
    ctx.fillStyle = style.color;
    ctx.fillRect(valToPos(mark, "x", true) - devicePixelRatio / 2, bbox.top, devicePixelRatio, bbox.height);
  };
  const look = { stroke: style.color, font: `12px ${style.fontFamily}`, grid: { width: 1 }, ticks: { width: 1, size: 4 } };
  const widest = (plot, labels) => 14 + 8 * Math.max(2, ...(labels ?? []).map((label) => label.length));
  const options = {
    width: holder.clientWidth,
    height: 190,
    series,
    bands,
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, distr: isLog ? 3 : 1, range: [x[0], x.at(-1)] }, y: isShare ? { range: [-0.02, 1.02] } : {} },
    axes: [
      { ...look, size: 26, space: 60, values: (plot, ticks) => tickLabels(ticks) },
      { ...look, size: widest, values: (plot, ticks) => tickLabels(ticks, isShare) },
    ],
    hooks: { draw: [drawMark] },
  };
  const plot = new uPlot(options, [x, ...traces.flatMap((trace) => trace.ys)], holder);
  Object.assign(plot.ctx.canvas, { role: "img", ariaLabel: holder.textContent });
  holder.append(make("p", { className: "axis", innerHTML: axis.html }), legend);
  return plot;
}
