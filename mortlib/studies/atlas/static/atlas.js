// Draws the atlas from the record in its page. The choice is kept in the address, to be passed on.
(() => {
  const part = (name) => document.getElementById(`atlas-${name}`);
  const { names, pages, rankings } = JSON.parse(part("data").textContent);
  const CONTROLS = ["country", "sex", "view", "ranking"];
  // The book's colours. Dashes and symbols tell the models apart without them.
  const MODELS = {
    "Lee-Carter, Gaussian": { color: "#0072B2", dash: "dash", symbol: "square-open" },
    "Lee-Carter, heavy tails": { color: "#D55E00", dash: "dot", symbol: "diamond-open" },
    Pooled: { color: "#009E73", dash: "solid", symbol: "circle" },
  };
  const PEOPLE = { female: "women", male: "men" };
  const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--pst-color-${name}`).trim();
  const RATE_TICKS = [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150, 200];

  function fan(country, sex) {
    const { observed, ...forecasts } = pages[`${country} ${sex}`].series;
    const line = (series, y, more) => ({ x: series.year, y: series[y], mode: "lines", ...more });
    const traces = [line(observed, "rate", { name: "observed", line: { color: themed("text-base") } })];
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
      `${names[country]}, ${PEOPLE[sex]}: the age-standardized death rate at ages 55 to 89, ` +
      "with each model's median and 90% band.";
    return { traces, layout, caption };
  }

  function ranking(key, sex, country) {
    const [words, format] = rankings[key];
    const page = (code) => pages[`${code} ${sex}`];
    const value = (code, model) => page(code).figures[key][model];
    const codes = Object.keys(names)
      .filter((code) => value(code, "Pooled") !== null)
      .sort((a, b) => value(a, "Pooled") - value(b, "Pooled"));
    const start = (code) => (key === "pandemic" ? "" : ` ${page(code).start}`);
    const label = (code) => (code === country ? `<b>▶ ${names[code]}${start(code)}</b>` : names[code] + start(code));
    const traces = Object.entries(MODELS).map(([name, { color, symbol }]) => ({
      name,
      x: codes.map((code) => value(code, name)),
      y: codes.map(label),
      mode: "markers",
      marker: { color, symbol, size: 8, line: { width: name === "Pooled" ? 0 : 1.5 } },
    }));
    const layout = {
      height: 140 + 22 * codes.length,
      hovermode: "y unified",
      xaxis: { tickformat: format.endsWith("%") ? ".0%" : "", hoverformat: format },
      yaxis: { type: "category", dtick: 1, range: [-0.7, codes.length - 0.3], tickfont: { size: 11 } },
    };
    const row = codes.indexOf(country);
    const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5, layer: "below" };
    layout.shapes = row < 0 ? [] : [{ ...band, fillcolor: "#E69F0055", line: { width: 0 } }];
    layout.xaxis.title = { text: words.replace(/^(.{14,}?) /, "$1<br>") };
    const caption =
      `${words}, for ${PEOPLE[sex]}, ranked by the pooled model.` +
      (row >= 0 ? ` ${names[country]} is marked.` : names[country] ? ` ${names[country]} has no figure.` : "") +
      (key === "pandemic" ? "" : " Each forecast starts in the year shown, after its data end.");
    return { traces, layout, caption };
  }

  function draw({ traces, layout, caption }) {
    part("caption").textContent = part("chart").ariaLabel = caption;
    // A finger on the chart scrolls the page.
    const grid = { gridcolor: themed("border"), zerolinecolor: themed("text-muted") };
    for (const axis of [layout.xaxis, layout.yaxis]) Object.assign(axis, grid, { fixedrange: true, automargin: true });
    const shared = {
      dragmode: false,
      font: { color: themed("text-base") },
      paper_bgcolor: themed("background"),
      plot_bgcolor: themed("background"),
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
    };
    part("chart").style.height = `${layout.height}px`;
    Plotly.react(part("chart"), traces, { ...shared, ...layout }, { responsive: true, displayModeBar: false });
  }

  // The address alone says what is shown, so that the Back button works.
  function show() {
    const asked = new URLSearchParams(location.search);
    for (const name of CONTROLS) {
      const options = [...part(name).options];
      const wanted = asked.get(name)?.toLowerCase();
      const found = options.find(({ value, text }) => [value.toLowerCase(), text.toLowerCase()].includes(wanted));
      const usual = name === "country" && wanted ? options.at(-1) : options.find((one) => one.defaultSelected);
      (found ?? usual ?? options[0]).selected = true;
    }
    const [country, sex, view, key] = CONTROLS.map((name) => part(name).value);
    const page = pages[`${country} ${sex}`];
    const ranked = view === "ranking";
    part("absent").hidden = Boolean(page);
    part("absent").firstChild.textContent =
      asked.get("country") === "other" ? "The atlas does not cover every country." : `The atlas does not have “${asked.get("country")}”.`;
    part("words").textContent = page?.words ?? "";
    part("ranking").parentElement.hidden = !ranked;
    part("country-view").hidden = ranked || !page;
    part("drawn").hidden = !ranked && !page;
    part("figures").innerHTML = page?.html ?? "";
    part("command").textContent = `mortlib data fetch ${country}\nmortlib run all --population ${country} --sex ${sex}`;
    fitTables();
    if (ranked || page) draw(ranked ? ranking(key, sex, country) : fan(country, sex));
  }

  for (const name of CONTROLS) {
    part(name).addEventListener("change", () => {
      history.pushState(null, "", `?${new URLSearchParams(CONTROLS.map((name) => [name, part(name).value]))}`);
      show();
    });
  }
  addEventListener("popstate", show);
  new MutationObserver(show).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  part("download").addEventListener("click", () => Plotly.downloadImage(part("chart"), { filename: "atlas", scale: 2 }));
  part("picker").hidden = part("table").open = part("sentences").open = false;
  show();
})();
