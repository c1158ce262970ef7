// The live, zoomable trend of one loop.
"use strict";

(() => {
  const chart = document.getElementById("trend");
  const rows = { time: [], pv: [], sp: [], op: [] };
  const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly reads tags
  let span = 0;
  let revision = 0;

  function draw() {
    const x = rows.time.map((seconds) => new Date(1000 * seconds));
    const line = (key, style, yaxis) => ({
      x, y: [...rows[key]], name: key.toUpperCase(), mode: "lines", line: style, yaxis,
    });
    const axis = (title, domain) => ({ title: { text: asText(title) }, domain, gridcolor: "#e8eaec", visible: x.length > 0 });
    const end = x.at(-1);
    const range = span && end ? [new Date(end - 1000 * span), end] : undefined;
    Plotly.react(chart, [
      line("pv", { color: "#1d2327", width: 1.5 }, "y"),
      line("sp", { color: "#6b7378", width: 1.2, dash: "dash", shape: "hv" }, "y"),
      line("op", { color: "#6b7378", width: 1.2, shape: "hv" }, "y2"),
    ], {
      uirevision: revision,
      margin: { l: 60, r: 15, t: 30, b: 45 },
      legend: { orientation: "h", y: 1.1 },
      xaxis: { type: "date", anchor: "y2", gridcolor: "#e8eaec", range, visible: x.length > 0 },
      yaxis: axis(chart.dataset.pvUnit ? `PV, SP (${chart.dataset.pvUnit})` : "PV, SP", [0.38, 1]),
      yaxis2: axis(`OP (${chart.dataset.opUnit})`, [0, 0.3]),
      annotations: end ? [] : [{ text: "No readings yet", showarrow: false, xref: "paper", yref: "paper" }],
    }, { responsive: true, displayModeBar: false, showTips: false });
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

  for (const button of document.querySelectorAll("[data-span]")) {
    button.addEventListener("click", () => {
      span = Number(button.dataset.span);
      revision += 1;
      draw();
    });
  }
  follow();
})();
