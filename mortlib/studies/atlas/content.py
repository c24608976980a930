"""The atlas's record as HTML: the controls, a table that needs no script, and the script's data."""

import json
from html import escape
from typing import Any

import pandas as pd

from mortlib._core.results import read_result
from mortlib.page.tables import html_table
from mortlib.studies.atlas.record import MODELS, PEOPLE, read_figures
from mortlib.studies.atlas.wording import about_2020, about_a_population, about_heavy_tails

_FIRST_SHOWN = "USA"
#: The figures that the countries can be ranked by: a column of the record, its words, its format.
_RANKINGS = {
    "life expectancy": ("Cohort life expectancy at 65, years", ".1f"),
    "annuity": ("Cost of a pension of 1 a year at 65", ".2f"),
    "annuity limit": ("One-in-200 rise in the pension's cost", ".1%"),
    "rate limit": ("One-in-200 rise in next year's death rate", ".1%"),
    "pandemic": ("Death rate in 2020 above the forecast", ".1%"),
}


def atlas_html() -> str:
    """All of the page that is drawn from the record."""
    names = read_result("atlas-populations", ["code"])["name"].sort_values()
    rates, figures = read_result("atlas-rates", ["code", "sex", "model", "year"]), read_figures()
    pages = {
        f"{code} {sex}": _page(rates.loc[code, sex], figures.loc[code, sex], name, sex)
        for code, name in names.items()
        for sex in PEOPLE
    }
    data = json.dumps(
        {"names": names.to_dict(), "pages": pages, "rankings": _RANKINGS}, separators=(",", ":")
    )
    data = data.replace("</", "<\\/")
    rankings = {key: words for key, (words, _) in _RANKINGS.items()}
    # The book's search finds a country in these paragraphs, and follows their addresses.
    sentences = "\n".join(
        f'<p data-address="?country={key.replace(" ", "&amp;sex=")}">{escape(page["words"])}</p>'
        for key, page in pages.items()
    )
    return f"""
<div id="atlas-picker" class="mathjax_ignore" hidden>
<div class="atlas-controls">
{_select("country", "Country", {**names, "other": "Another country"}, _FIRST_SHOWN)}
{_select("sex", "Sex", {sex: people.capitalize() for sex, people in PEOPLE.items()})}
{_select("view", "View", {"country": "One country", "ranking": "All countries, ranked"})}
{_select("ranking", "Ranked by", rankings)}
</div>
<div aria-live="polite">
<p id="atlas-absent" class="atlas-warning" hidden><span></span> It holds {len(names)} countries
of the Human Mortality Database. The pooled model also serves countries outside that database, and
needs only a table of deaths and exposures, or of death rates: see
<a href="../docs/own-data.html">Use your own data</a>.</p>
<p id="atlas-words"></p>
</div>
<div id="atlas-drawn">
<div id="atlas-chart" role="img"></div>
<p class="mortlib-caption"><span id="atlas-caption"></span>
<button type="button" id="atlas-download">Download</button></p>
</div>
<div id="atlas-country-view">
<div id="atlas-figures"></div>
<p>To rerun the chapters for this population, you need a free account with the Human Mortality
Database:</p>
<pre id="atlas-command" tabindex="0"></pre>
</div>
</div>
<p><strong>All countries together.</strong> {about_2020(figures)}</p>
<p>{about_heavy_tails(figures)}</p>
<details id="atlas-sentences" open><summary>Every population, in words</summary>
{sentences}
</details>
<details id="atlas-table" open><summary>Every population, as a table</summary>
{_overview(names, pages, figures)}
</details>
<script type="application/json" id="atlas-data">{data}</script>"""


def _select(name: str, label: str, choices: dict[str, str], chosen: str = "") -> str:
    options = "\n".join(
        f'<option value="{escape(key)}"{" selected" * (key == chosen)}>{escape(words)}</option>'
        for key, words in choices.items()
    )
    control = f'<select id="atlas-{name}">\n{options}\n</select>'
    return f'<div><label for="atlas-{name}">{label}</label>{control}</div>'


def _page(rates: pd.DataFrame, figures: pd.DataFrame, name: str, sex: str) -> dict[str, Any]:
    """One population's series, its figures for the ranking, its sentences and its tables."""
    series = {
        model: part.reset_index("year").dropna(axis=1).to_dict("list")
        for model, part in rates.groupby("model", sort=False)
    }
    start = series["observed"]["year"][-1] + 1
    outlook = {
        "cohort life expectancy at 65, years": "{life expectancy:.1f}",
        "90% band of that life expectancy": "{lower:.1f} to {upper:.1f}",
        "cost of a pension of 1 a year at 65": "{annuity:.2f}",
        "one-in-200 rise in that cost": "{annuity limit:.1%}",
        f"one-in-200 rise in the death rate of {start}": "{rate limit:.1%}",
    }
    past = {
        "error (CRPS) one year ahead": "{CRPS 1:.1%}",
        "error (CRPS) ten years ahead": "{CRPS 10:.1%}",
        "outcomes inside the 90% band, one year ahead": "{held 1:.0%} of {forecasts 1:.0f}",
        "outcomes inside the 90% band, ten years ahead": "{held 10:.0%} of {forecasts 10:.0f}",
        "death rate in 2020 above the forecast": "{pandemic:.1%}",
        "one-in-200 limit for 2020": "{pandemic limit:.1%}",
        "limit breached": "{breached}",
    }
    html = _table(outlook, figures, f"{name}, {PEOPLE[sex]}: the forecasts from {start}.")
    html += _warnings(figures["warnings"].dropna())
    html += _table(
        past,
        figures.assign(breached=figures["breached"].map({1: "yes", 0: "no"})),
        "How each model forecast the standardized death rate in the past. A smaller error is "
        "better, and a dash means that the data do not cover the years needed.",
    )
    return {
        "series": series,
        "start": start,
        "figures": json.loads(figures[list(_RANKINGS)].to_json()),
        "words": about_a_population(name, sex, start, figures),
        "html": html,
    }


def _shown(figures: pd.DataFrame, pattern: str) -> list[str]:
    texts = (pattern.format(**row) for _, row in figures.iterrows())
    return ["–" if "nan" in text else text.replace("-", "−") for text in texts]


def _table(patterns: dict[str, str], figures: pd.DataFrame, caption: str) -> str:
    rows = [_shown(figures, pattern) for pattern in patterns.values()]
    headers = [("",), *((model,) for model in figures.index)]
    return html_table(headers, [list(patterns), *zip(*rows, strict=True)], caption, labels=1)


def _warnings(warnings: pd.Series) -> str:
    """Each warning once, with the models that it concerns."""
    return "".join(
        f'<p class="atlas-warning"><strong>Warning ({"; ".join(part.index)}).</strong> '
        f"{escape(str(text))}</p>"
        for text, part in warnings.groupby(warnings, sort=False)
    )


def _overview(names: pd.Series, pages: dict[str, Any], figures: pd.DataFrame) -> str:
    table = figures.unstack("model").loc[names.index]
    headers = [("", "population"), ("", "first year of the forecast")]
    columns = [
        [f"{names[code]}, {PEOPLE[sex]}" for code, sex in table.index],
        [str(pages[f"{code} {sex}"]["start"]) for code, sex in table.index],
    ]
    for key, (words, form) in _RANKINGS.items():
        for model in MODELS:
            headers.append((words, model))
            columns.append(_shown(table[key], f"{{{model}:{form}}}"))
    headers.append(("", "models with a warning"))
    columns.append(["; ".join(row.dropna().index) for _, row in table["warnings"].iterrows()])
    return html_table(headers, columns, "The recorded figures under each model.", labels=1)
