// Draws the atlas from the record in its page. The choice is kept in the address, to be passed on.
(() => {
  const part = (name) => document.getElementById(`atlas-${name}`);
  const { names, pages, rankings } = JSON.parse(part("data").textContent);
  const CONTROLS = ["view", "country", "ranking", "sex"];
  // The book's colours. Dashes and symbols tell the models apart without them.
  const MODELS = {
    Gaussian: { color: "#0072B2", dash: "dash", symbol: "square-open" },
    "heavy-tailed": { color: "#D55E00", dash: "dot", symbol: "diamond-open" },
    pooled: { color: "#009E73", dash: "solid", symbol: "circle" },
  };
  const INK = "#222222";
  const RATE_TICKS = [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150, 200];

  function fan(country, sex) {
    const { observed, ...forecasts } = pages[`${country} ${sex}`].series;
    const line = (series, y, more) => ({ x: series.year, y: series[y], mode: "lines", ...more });
    const traces = [line(observed, "rate", { name: "observed", line: { color: INK } })];
    for (const [name, series] of Object.entries(forecasts)) {
      const { color, dash } = MODELS[name];
      const edge = { legendgroup: name, showlegend: false, line: { color, dash, width: 1 } };
      traces.push(
        line(series, "lower", { ...edge, name: `${name}, 5%` }),
        line(series, "upper", { ...edge, name: `${name}, 95%`, fill: "tonexty", fillcolor: `${color}1c` }),
        line(series, "rate", { name, legendgroup: name, line: { color, dash, width: 2.5 } }),
      );
    }
    const layout = {
      height: 420,
      hovermode: "x unified",
      xaxis: { title: { text: "year" } },
      yaxis: { title: { text: "deaths per 1,000 (log scale)" }, type: "log", tickvals: RATE_TICKS },
    };
    const caption =
      `${names[country]}, ${sex}: the standardized death rate at ages 55 to 89, ` +
      "with each model's median and 90% band.";
    return { traces, layout, caption };
  }

  function ranking(key, sex) {
    const [words, format] = rankings[key];
    const page = (code) => pages[`${code} ${sex}`];
    const value = (code, model) => page(code).figures[key][model];
    const codes = Object.keys(names)
      .filter((code) => value(code, "pooled") !== null)
      .sort((a, b) => value(a, "pooled") - value(b, "pooled"));
    const start = (code) => (key === "pandemic" ? "" : ` ${page(code).series.observed.year.at(-1) + 1}`);
    const traces = Object.entries(MODELS).map(([name, { color, symbol }]) => ({
      name,
      x: codes.map((code) => value(code, name)),
      y: codes.map((code) => names[code].split(",")[0].replace(/^The | of America$/g, "") + start(code)),
      mode: "markers",
      marker: { color, symbol, size: 8, line: { width: name === "pooled" ? 0 : 1.5 } },
    }));
    const layout = {
      height: 140 + 22 * codes.length,
      hovermode: "y unified",
      xaxis: { tickformat: format.endsWith("%") ? ".0%" : "", hoverformat: format },
      yaxis: { type: "category", dtick: 1, range: [-0.7, codes.length - 0.3], tickfont: { size: 11 } },
    };
    layout.xaxis.title = { text: words.replace(/^(.{14,}?) /, "$1<br>") };
    const caption =
      `${words}, ${sex}s, ranked by the pooled model.` +
      (key === "pandemic" ? "" : " Each forecast starts in the year shown, after its data end.");
    return { traces, layout, caption };
  }

  function show() {
    const chosen = Object.fromEntries(CONTROLS.map((name) => [name, part(name).value]));
    const { country, sex } = chosen;
    const ranked = chosen.view === "ranking";
    part("country").parentElement.hidden = part("country-view").hidden = ranked;
    part("ranking").parentElement.hidden = !ranked;
    part("figures").innerHTML = pages[`${country} ${sex}`].html;
    part("command").textContent =
      `mortlib data fetch ${country}\nmortlib run all --population ${country} --sex ${sex}`;
    const { traces, layout, caption } = ranked ? ranking(chosen.ranking, sex) : fan(country, sex);
    part("caption").textContent = part("chart").ariaLabel = caption;
    // A finger on the chart scrolls the page.
    for (const axis of [layout.xaxis, layout.yaxis]) Object.assign(axis, { fixedrange: true, automargin: true });
    const shared = {
      dragmode: false,
      font: { color: INK },
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
    };
    part("chart").style.height = `${layout.height}px`;
    Plotly.react(part("chart"), traces, { ...shared, ...layout }, { responsive: true, displayModeBar: false });
    return chosen;
  }

  const asked = new URLSearchParams(location.search);
  for (const name of CONTROLS) {
    const control = part(name);
    if ([...control.options].some(({ value }) => value === asked.get(name))) control.value = asked.get(name);
    control.addEventListener("change", () => history.replaceState(null, "", `?${new URLSearchParams(show())}`));
  }
  part("picker").hidden = part("table").open = false;
  show();
})();
