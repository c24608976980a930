import ast
import re

import numpy as np
import pandas as pd
import pytest

from mortlib.data import projections

AGES = [*map(str, range(110)), "110+"]


@pytest.fixture
def write(tmp_path):
    """Write text or bytes under a name, and return the path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def in_2026(monkeypatch):
    """Hold the calendar still."""
    monkeypatch.setattr(projections, "present_year", lambda: 2026)


@pytest.fixture(scope="session")
def clean():
    """Simulated counts of a country, as a long table: Poisson deaths under Gompertz's law."""
    cells = pd.MultiIndex.from_product([range(2001, 2007), range(50, 96), ["female", "male"]])
    table = cells.to_frame(index=False, name=["year", "age", "sex"])
    rate = 0.008 * np.exp(0.1 * (table["age"] - 65) + 0.5 * (table["sex"] == "male"))
    exposure = (60_000 * np.exp(-5 * rate)).round(1)
    return table.assign(deaths=np.random.default_rng(1).poisson(rate * exposure), exposure=exposure)


@pytest.fixture(scope="session")
def hmd_files():
    """Invented files in HMD's form: at age x, 1,000 women are exposed and x + 1 of them die."""

    def make(country="Utopia", years=range(2000, 2003)):
        def text(what, header, cells, years=years):
            title = f"{country}, {what}\tLast modified: 01 Feb 2024;  Methods Protocol: v6 (2017)"
            rows = [
                f"  {year}  {label:>6}  " + "  ".join(f"{cell:.6f}" for cell in cells(x))
                for year in years
                for x, label in enumerate(AGES)
            ]
            return "\n".join([title, "", f"  Year  Age  {header}", *rows, ""])

        sexes = "Female  Male  Total"
        deaths, exposures = np.array([1, 4, 5]), np.array([1000, 2000, 3000])
        files = {
            "Deaths_1x1": text("Deaths (period 1x1), ", sexes, lambda x: (x + 1) * deaths),
            "Exposures_1x1": text("Exposure to risk (period 1x1), ", sexes, lambda x: exposures),
            "Mx_1x1": text(
                "Death rates (period 1x1), ", sexes, lambda x: (x + 1) * deaths / exposures
            ),
            "Population": text("Population size (abridged)", sexes, lambda x: exposures + x),
        }
        for radix, sex in enumerate(["Females", "Males", "Total"], start=1):
            files[f"{'fmb'[radix - 1]}ltper_1x1"] = text(
                f"Life tables (period 1x1), {sex}",
                "mx qx ax lx dx Lx Tx ex",
                lambda x, radix=radix: [0.01, 0.02, 0.5, radix, 5, 6, 7, 111 - x],
            )
        return files

    return make


@pytest.fixture(scope="session")
def pasted():
    """The keywords that a refusal prints, read as Python would read them."""

    def pasted(refusal):
        keywords = re.search(r"Give ml.load the options? `(.*?)`", str(refusal.value))[1]
        call = ast.parse(f"load({keywords})", mode="eval").body
        return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}

    return pasted
