"""The atlas's record as HTML: the controls, a table that needs no script, and the script's data."""

import json
from html import escape
from typing import Any

import pandas as pd

from mortlib._core.results import read_result
from mortlib.page.tables import html_table

_FIRST_SHOWN = "USA"
#: The figures that the countries can be ranked by: a column of the record, its words, its format.
_RANKINGS = {
    "life expectancy": ("Life expectancy at 65, years", ".1f"),
    "annuity": ("Price of an annuity at 65", ".2f"),
    "annuity limit": ("One-in-200 loss on the annuity", ".1%"),
    "rate limit": ("One-in-200 rise in next year's rate", ".1%"),
    "pandemic": ("Rise in 2020 above the forecast", ".1%"),
}


def atlas_html() -> str:
    """All of the page that is drawn from the record."""
    names = read_result("atlas-populations", ["code"])["name"].sort_values()
    rates = read_result("atlas-rates", ["code", "sex", "model", "year"])
    figures = read_result("atlas-figures", ["code", "sex", "model"])
    pages = {
        f"{code} {sex}": _page(
            rates.loc[code, sex], figures.loc[code, sex], f"{names[code]}, {sex}"
        )
        for code in names.index
        for sex in figures.index.unique("sex")
    }
    data = json.dumps(
        {"names": names.to_dict(), "pages": pages, "rankings": _RANKINGS}, separators=(",", ":")
    )
    data = data.replace("</", "<\\/")
    rankings = {key: words for key, (words, _) in _RANKINGS.items()}
    return f"""
<div id="atlas-picker" class="mathjax_ignore" hidden>
<div class="atlas-controls">
{_select("view", "View", {"country": "One country", "ranking": "All countries, ranked"})}
{_select("country", "Country", names.to_dict(), _FIRST_SHOWN)}
{_select("ranking", "Ranked by", rankings)}
{_select("sex", "Sex", {"female": "Women", "male": "Men"})}
</div>
<div id="atlas-chart" role="img"></div>
<p class="mortlib-caption" id="atlas-caption" aria-live="polite"></p>
<div id="atlas-country-view">
<div id="atlas-figures"></div>
<p>To rerun the chapters for this population, with a free HMD account:</p>
<pre id="atlas-command" tabindex="0"></pre>
</div>
</div>
<details id="atlas-table" open><summary>Every population, as a table</summary>
{_overview(names, rates, figures)}
</details>
<script type="application/json" id="atlas-data">{data}</script>"""


def _select(name: str, label: str, choices: dict[str, str], chosen: str = "") -> str:
    options = "".join(
        f'<option value="{escape(key)}"{" selected" * (key == chosen)}>{escape(words)}</option>'
        for key, words in choices.items()
    )
    control = f'<select id="atlas-{name}">{options}</select>'
    return f'<div><label for="atlas-{name}">{label}</label>{control}</div>'


def _page(rates: pd.DataFrame, figures: pd.DataFrame, title: str) -> dict[str, Any]:
    """One population's series, its figures for the ranking, and its tables."""
    series = {
        model: part.reset_index("year").dropna(axis=1).to_dict("list")
        for model, part in rates.groupby("model", sort=False)
    }
    start = series["observed"]["year"][-1] + 1
    outlook = {
        "life expectancy at 65": _shown(figures, "{life expectancy:.1f}"),
        "its 90% band": _shown(figures, "{lower:.1f} to {upper:.1f}"),
        "annuity at 65": _shown(figures, "{annuity:.2f}"),
        "its one-in-200 loss": _shown(figures, "{annuity limit:.1%}"),
        f"one-in-200 rise in {start}": _shown(figures, "{rate limit:.1%}"),
    }
    passed = (figures["pandemic"] > figures["pandemic limit"]).map({True: "yes", False: "no"})
    record = {
        "CRPS, 1 year": _shown(figures, "{CRPS 1:.1%}"),
        "CRPS, 10 years": _shown(figures, "{CRPS 10:.1%}"),
        "90% band held, 1 year": _shown(figures, "{held 1:.0%} of {forecasts 1:.0f}"),
        "90% band held, 10 years": _shown(figures, "{held 10:.0%} of {forecasts 10:.0f}"),
        "2020 above the forecast": _shown(figures, "{pandemic:.1%}"),
        "one-in-200 limit for 2020": _shown(figures, "{pandemic limit:.1%}"),
        "limit passed": _shown(
            figures.assign(passed=passed.where(figures["pandemic"].notna())), "{passed}"
        ),
    }
    html = _table(outlook, figures.index, f"{title}: the forecast from {start}.")
    html += _warnings(figures["warnings"].dropna())
    html += _table(
        record,
        figures.index,
        "How each did. Lower CRPS is better; a dash means too few years of data.",
    )
    ranked = json.loads(figures[list(_RANKINGS)].to_json())
    return {"series": series, "figures": ranked, "html": html}


def _shown(figures: pd.DataFrame, pattern: str) -> list[str]:
    texts = (pattern.format(**row) for _, row in figures.iterrows())
    return ["–" if "nan" in text else text.replace("-", "−") for text in texts]


def _table(rows: dict[str, list[str]], models: pd.Index, caption: str) -> str:
    columns = [list(rows), *zip(*rows.values(), strict=True)]
    return html_table([("",), *((model,) for model in models)], columns, caption, labels=1)


def _warnings(warnings: pd.Series) -> str:
    """Each warning once, with the models that it concerns."""
    return "".join(
        f'<p class="atlas-warning"><strong>Warning ({", ".join(part.index)}).</strong> '
        f"{escape(str(text))}</p>"
        for text, part in warnings.groupby(warnings, sort=False)
    )


def _overview(names: pd.Series, rates: pd.DataFrame, figures: pd.DataFrame) -> str:
    table = figures.unstack("model").loc[names.index]
    last = (
        rates.xs("observed", level="model").reset_index("year").year.groupby(["code", "sex"]).max()
    )
    headers = [("", "population"), ("", "sex"), ("", "from")]
    columns = [
        [names[code] for code, _ in table.index],
        [sex for _, sex in table.index],
        [str(last[key] + 1) for key in table.index],
    ]
    for key, (words, form) in _RANKINGS.items():
        for model in figures.index.unique("model"):
            headers.append((words, model))
            columns.append(_shown(table[key], f"{{{model}:{form}}}"))
    headers.append(("", "warnings"))
    columns.append([", ".join(row.dropna().index) for _, row in table["warnings"].iterrows()])
    return html_table(headers, columns, "The recorded figures under each model.", labels=2)
