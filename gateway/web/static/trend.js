// The live, zoomable trend of one loop: PV and SP above OP, on one time axis.
"use strict";

(() => {
  const INK = "#1d2327";
  const GREY = "#6b7378";
  const GRID = { stroke: "#e8eaec", width: 1 };
  const SHORTEST_DRAG = 5; // pixels; less is a click by an unsteady hand
  const DAY = 86400;

  const chart = document.getElementById("trend");
  const rows = { time: [], pv: [], sp: [], op: [] };
  let span = 0; // the seconds to show while following, or 0 for all
  let zoom = null; // [from, to] while zoomed in

  function timeRange() {
    if (zoom) return zoom;
    if (!rows.time.length) return [null, null];
    const end = rows.time.at(-1);
    if (span) return [end - span, end];
    return [Math.min(rows.time[0], end - 1), end];
  }

  function valueRange(_, low, high) {
    if (low === null) return [null, null];
    const margin = 0.08 * (high - low) || 1;
    return [low - margin, high + margin];
  }

  const stamp = (pattern, seconds) => uPlot.fmtDate(pattern)(new Date(1000 * seconds));
  const plain = (value, digits) => String(Number(value.toPrecision(digits)));

  function timeLabels(_, ticks, _axis, _space, step) {
    let pattern = "{HH}:{mm}";
    if (step < 60) pattern += ":{ss}";
    if (step < 1) pattern += ".{fff}";
    const day = (seconds) => stamp("{YYYY}-{MM}-{DD}", seconds);
    return ticks.map((tick, index) => {
      if (step >= DAY) return day(tick);
      if (index > 0 && day(tick) === day(ticks[index - 1])) return stamp(pattern, tick);
      return `${stamp(pattern, tick)}\n${day(tick)}`;
    });
  }

  // What a drag means is decided here alone.
  function stretchDragged(from, to) {
    zoom = [from, to];
    draw();
  }

  function dragEnded(plot) {
    const { left, width } = plot.select;
    for (const pane of panes) pane.plot.setSelect({ left: 0, width: 0 }, false);
    if (width >= SHORTEST_DRAG) stretchDragged(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
  }

  function makePane({ title, height, lines, hasTimeLabels }) {
    const series = Object.entries(lines).map(([key, style]) => ({
      label: key.toUpperCase(),
      points: { show: false },
      value: (_, value) => (value === null ? "–" : plain(value, 6)),
      ...style,
    }));
    const time = { label: "Time", value: (_, at) => (at === null ? "–" : stamp("{HH}:{mm}:{ss}", at)) };
    const space = (_, _axis, _from, _to, width) => Math.min(90, width / 4);
    const timeAxis = { stroke: INK, grid: GRID, ticks: GRID, space, values: timeLabels };
    if (!hasTimeLabels) Object.assign(timeAxis, { size: 8, values: () => [] });
    const valueLabels = (_, ticks) => ticks.map((tick) => plain(tick, 10));
    const plot = new uPlot({
      width: chart.clientWidth,
      height,
      padding: [10, 30, 0, 0],
      series: [time, ...series],
      scales: { x: { range: timeRange }, y: { range: valueRange } },
      axes: [timeAxis, { label: title, stroke: INK, grid: GRID, ticks: GRID, size: 64, values: valueLabels }],
      legend: {
        mount: (self, legend) => self.root.prepend(legend),
        markers: { dash: (self, index) => (self.series[index].dash ? "dashed" : "solid") },
      },
      cursor: {
        y: false,
        drag: { setScale: false },
        // The other pane follows the pointer, but must not end the same drag a second time.
        sync: { key: "trend", filters: { pub: (type) => type !== "mousedown" && type !== "mouseup" } },
      },
      hooks: { setSelect: [dragEnded] },
    }, null, chart);
    return { plot, keys: Object.keys(lines) };
  }

  const held = uPlot.paths.stepped({ align: 1 });
  const panes = [
    makePane({
      title: chart.dataset.pvUnit ? `PV, SP (${chart.dataset.pvUnit})` : "PV, SP",
      height: 240,
      lines: { pv: { stroke: INK, width: 1.5 }, sp: { stroke: GREY, width: 1.2, dash: [8, 5], paths: held } },
      hasTimeLabels: false,
    }),
    makePane({
      title: `OP (${chart.dataset.opUnit})`,
      height: 170,
      lines: { op: { stroke: GREY, width: 1.2, paths: held } },
      hasTimeLabels: true,
    }),
  ];

  // A reading of null is drawn as a gap.
  function draw() {
    chart.classList.toggle("empty", rows.time.length === 0);
    for (const { plot, keys } of panes) plot.setData([rows.time, ...keys.map((key) => rows[key])]);
  }

  async function extend() {
    const response = await fetch(`${chart.dataset.url}/trend?since=${rows.time.at(-1) ?? 0}`);
    if (!response.ok) return;
    const more = await response.json();
    const oldest = (more.time.at(-1) ?? rows.time.at(-1)) - Number(chart.dataset.window);
    const past = Math.max(0, rows.time.findIndex((time) => time >= oldest));
    for (const key in rows) rows[key] = rows[key].slice(past).concat(more[key]);
    draw();
  }

  async function follow() {
    await extend().catch(() => undefined); // the page as a whole says that it is stale
    setTimeout(follow, 1000);
  }

  function showLast(seconds) {
    span = seconds;
    zoom = null;
    draw();
  }

  for (const button of document.querySelectorAll("[data-span]")) {
    button.addEventListener("click", () => showLast(Number(button.dataset.span)));
  }
  chart.addEventListener("dblclick", () => showLast(span));
  new ResizeObserver(() => {
    for (const { plot } of panes) plot.setSize({ width: chart.clientWidth, height: plot.height });
  }).observe(chart);
  follow();
})();
