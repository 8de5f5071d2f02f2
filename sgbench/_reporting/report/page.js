"use strict";

const SYMBOLS = {
  o: "circle", s: "square", "^": "triangle-up", D: "diamond", v: "triangle-down", P: "cross", X: "x",
  "<": "triangle-left", ">": "triangle-right",
};
const PRINTED_WIDTH = 680;
const TICK_WIDTH = 70;
// A chart's texts come as HTML in which the users' own words are escaped.

const dashes = (line) => line.dashes.map((length) => `${2 * length}px`).join(",");

function element(tag, properties, parent) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function traces(line, span, top) {
  const isLevel = line.shape === "level";
  const x = isLevel ? span : line.x;
  const along = (values) => (isLevel ? [values[0], values[0]] : values);
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const band = line.band?.every((values) => values.some((value) => value !== null))
    ? [
        { ...edge, y: along(line.band[0]) },
        { ...edge, y: along(line.band[1]), fill: "tonexty", fillcolor: `${line.colour}29` },
      ]
    : [];
  const symbol = SYMBOLS[line.marker];
  const main = {
    x, y: along(line.y), name: line.name, showlegend: true,
    mode: line.shape === "points" || x.length === 1 ? "lines+markers" : "lines",
    line: { color: line.colour, dash: dashes(line) || "solid", shape: line.shape === "steps" ? "hv" : "linear" },
    marker: { size: 7, symbol: line.hollow ? line.hollow.map((is) => symbol + (is ? "-open" : "")) : symbol },
    hovertemplate: "%{y:.4g} at %{x:.4g}", hoverlabel: { namelength: -1 },
  };
  const exits = {
    x: line.exits, y: line.exits.map(() => top), mode: "markers", cliponaxis: false, hoverinfo: "skip",
    showlegend: false,
    marker: { symbol: "arrow-up", size: 12, color: line.colour },
  };
  return [...band, main, exits];
}

function axis(label, log, limits) {
  return {
    title: { text: label, standoff: 8 }, type: log ? "log" : "linear", automargin: true,
    range: limits?.map((end) => (log ? Math.log10(end) : end)),
    exponentformat: "power", gridcolor: "#e6e6e6", zeroline: false, showline: true,
  };
}

function swatch(line) {
  const make = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const [picture, stroke] = [make("svg"), make("path")];
  const looks = { d: "M0 5H36", stroke: line.colour, "stroke-width": 2.5, "stroke-dasharray": dashes(line) };
  Object.entries(looks).forEach(([name, value]) => stroke.setAttribute(name, value));
  Object.entries({ width: 36, height: 10 }).forEach(([name, value]) => picture.setAttribute(name, value));
  picture.append(stroke);
  return picture;
}

// On a logarithmic axis, Plotly's small labels between the decades run into each other.
function ticks(panel, span, width) {
  const names = panel.categories;
  if (names.length) return { tickvals: names.map((_, at) => at), ticktext: names };
  const most = Math.max(3, Math.floor(width / TICK_WIDTH));
  const decades = Math.log10(span[1] / span[0]);
  if (!panel.log || !(decades >= 1 && decades < Infinity)) return { nticks: most, tickangle: 0 };
  return { dtick: decades * 3 < most ? "D2" : Math.ceil(decades / (most - 1)), tickangle: 0 };
}

// The page shows the title and the legend around the plot, and a saved picture needs them within.
function saveButton(chart, titleOf) {
  const click = (plot) => {
    const layout = { ...plot.layout, title: { text: titleOf() }, showlegend: true, margin: { t: 60 },
      legend: { traceorder: "normal" } };
    const options = { format: "png", width: 1000, height: 560, scale: 2, filename: chart.file };
    Plotly.downloadImage({ data: plot.data, layout }, options);
  };
  return { name: "save", title: "Save as a picture", icon: Plotly.Icons.camera, click };
}

function setUpFigure(figure) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const [costs, plot, legend] = ["costs", "plot", "legend"].map((className) => element("div", { className }, figure));
  figure.append(figure.querySelector("figcaption"));
  const lines = [...new Map(chart.panels.flatMap((one) => one.lines).map((line) => [line.name, line])).values()];
  const toggles = new Map();
  let hidden = new Set();
  let panel = chart.panels[0];
  // Newer versions of plotly offer to upload the chart unless told not to.
  const config = { displaylogo: false, showSendToCloud: false, responsive: true,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "toImage"],
    modeBarButtonsToAdd: [saveButton(chart, () => panel.title)] };

  function draw(width) {
    const xs = panel.lines.flatMap((line) => line.x).filter((x) => x !== null);
    const span = [Math.min(...xs), Math.max(...xs)];
    const shown = panel.lines.filter((line) => !hidden.has(line.name));
    const layout = {
      xaxis: { ...axis(panel.label, panel.log, chart.xLimits), ...ticks(panel, span, width ?? plot.clientWidth) },
      yaxis: axis(chart.label, chart.log, panel.yLimits),
      margin: { l: 10, r: 10, t: 24, b: 10 }, showlegend: false, hovermode: "closest", width,
      // On a phone, a finger on the plot should scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      font: { family: "system-ui, sans-serif" }, uirevision: panel.button,
    };
    Plotly.react(plot, shown.flatMap((line) => traces(line, span, panel.yLimits?.[1])), layout, config);
    [...costs.children].forEach((button, at) => (button.ariaPressed = chart.panels[at] === panel));
    toggles.forEach((button, name) => (button.ariaPressed = !hidden.has(name)));
  }

  function hide(names) {
    hidden = new Set(names);
    draw();
  }

  for (const choice of chart.panels.length > 1 ? chart.panels : []) {
    element("button", { textContent: choice.button, onclick: () => ((panel = choice), draw()) }, costs);
  }
  const names = lines.map((line) => line.name);
  for (const line of lines) {
    const entry = element("span", {}, legend);
    const onclick = () => hide(names.filter((name) => hidden.has(name) !== (name === line.name)));
    const button = element("button", { title: "Hide or show", innerHTML: line.name, onclick }, entry);
    button.prepend(swatch(line));
    toggles.set(line.name, button);
    const alone = () => hide(names.filter((name) => name !== line.name));
    element("button", { className: "small", textContent: "only", title: "Show this one alone", onclick: alone }, entry);
  }
  element("button", { className: "small", textContent: "show all", onclick: () => hide([]) }, legend);
  let drawnWidth = plot.clientWidth;
  addEventListener("resize", () => plot.clientWidth !== drawnWidth && ((drawnWidth = plot.clientWidth), draw()));
  addEventListener("beforeprint", () => draw(PRINTED_WIDTH));
  addEventListener("afterprint", () => draw());
  draw();
}

// "9/15" sorts as a share, "> 60" just after 60, and anything else by its first number.
function sortKey(cell) {
  if (cell.dataset.order) return Number(cell.dataset.order);
  const text = cell.textContent.trim().replace("∞", "Infinity");
  const share = text.match(/^(\d+)\/(\d+)$/);
  if (share) return share[1] / share[2];
  const value = parseFloat(text.replace(/^[<>] /, ""));
  return value * ({ ">": 1 + 1e-9, "<": 1 - 1e-9 }[text[0]] ?? 1);
}

function setUpTable(table) {
  const [body] = table.tBodies;
  const headers = [...table.tHead.rows[0].cells];
  headers.forEach((header, at) => {
    header.tabIndex = 0;
    header.onkeydown = (event) => event.key === "Enter" && header.click();
    header.onclick = () => {
      const sign = header.ariaSort === "ascending" ? -1 : 1;
      const order = ({ cells: { [at]: a } }, { cells: { [at]: b } }) =>
        header.classList.contains("text") && !a.dataset.order
          ? sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true })
          : isNaN(sortKey(a)) - isNaN(sortKey(b)) || sign * (sortKey(a) - sortKey(b)) || 0;
      body.append(...[...body.rows].sort(order));
      headers.forEach((other) => (other.ariaSort = null));
      header.ariaSort = sign > 0 ? "ascending" : "descending";
    };
  });
}

document.querySelectorAll("table").forEach(setUpTable);
document.querySelectorAll("figure").forEach(setUpFigure);
document.querySelector("nav ul").addEventListener("click", () => (document.querySelector("nav details").open = false));
