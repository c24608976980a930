"""The built book in Chromium, opened from file:// without a network."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from mortlib._core.files import BOOK_ROOT
from mortlib._core.results import read_result

BOOK = Path(os.environ.get("MORTLIB_BOOK", BOOK_ROOT / "_build" / "html")).resolve()
PAGES = sorted(path.relative_to(BOOK).as_posix() for path in BOOK.glob("[!_.]*/*.html"))

pytestmark = pytest.mark.skipif(not PAGES, reason="needs the built book: run make book")


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name, broken_links):
    assert broken_links(BOOK / name) == []


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole_on_a_phone(name, page):
    page.goto((BOOK / name).as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    page.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
    page.evaluate("document.fonts.ready")

    expect(page.locator("article h1").first).to_be_visible()
    assert page.locator("article .math:not(:has(mjx-container))").all_inner_texts() == []
    # MathJax shows an unknown macro in red, and any other error in a box.
    errors = page.locator("mjx-merror, mjx-assistive-mml [mathcolor=red]")
    assert errors.all_text_contents() == []
    assert page.evaluate("[...document.images].filter(i => !i.naturalWidth).map(i => i.src)") == []
    alternatives = page.evaluate("[...document.querySelectorAll('article img')].map(i => i.alt)")
    assert [text for text in alternatives if not text or text.endswith(".png")] == []
    # No column of a table is out of sight.
    hidden = "f => f.clientWidth && f.scrollWidth > f.clientWidth + 1"
    page.wait_for_function(f"![...document.querySelectorAll('.mortlib-frame')].some({hidden})")
    for box in ("html", "article.bd-article"):
        assert page.locator(box).evaluate("box => box.scrollWidth - box.clientWidth") <= 1, box


def test_index_leads_to_the_front_page_and_its_menu_opens(page):
    page.goto((BOOK / "index.html").as_uri())
    page.wait_for_url("**/chapters/*.html")
    page.locator(".bd-header-article .primary-toggle").click()
    page.locator(".bd-docs-nav").get_by_role("link", name="Bibliography").click()
    expect(page.locator("article h1")).to_contain_text("Bibliography")


def test_search_finds_a_chapter(page):
    page.goto((BOOK / "chapters/bibliography.html").as_uri())
    page.locator(".bd-header-article .search-button__button").click()
    page.locator("dialog input[name=q]").fill("hyperbolic")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html*")
    found = page.locator("ul.search li:has(a[href*='cbd-gh.html'])").first
    expect(found.locator("p.context")).to_contain_text("hyperbolic", ignore_case=True)
    found.locator("a").click()
    expect(page.locator("article h1")).to_contain_text("Cairns-Blake-Dowd")


def test_in_print_code_is_wrapped_and_solutions_are_shown(page):
    page.goto((BOOK / "chapters/cbd-gh.html").as_uri())
    page.emulate_media(media="print")
    assert page.locator(".tag_hide-cell pre").first.evaluate("code => code.checkVisibility()")
    cut = "all => all.filter(code => code.scrollWidth > code.clientWidth + 1).length"
    assert page.locator("article pre").evaluate_all(cut) == 0


def test_every_button_shows_that_it_has_the_keyboard(page):
    page.goto((BOOK / "chapters/cbd-gh.html").as_uri())
    page.keyboard.press("Tab")
    for button in page.locator(".bd-header-article button:visible, summary:visible").all():
        button.focus()
        assert button.evaluate("button => getComputedStyle(button).outlineStyle") == "solid"


needs_atlas = pytest.mark.skipif("chapters/atlas.html" not in PAGES, reason="needs the atlas")
ATLAS = (BOOK / "chapters/atlas.html").as_uri()


def traces(page):
    drawn = page.evaluate("document.getElementById('atlas-chart').data")
    return {trace["name"]: trace for trace in drawn}


@needs_atlas
def test_a_country_chosen_by_keyboard_shows_its_recorded_figures(page):
    page.goto(ATLAS)
    page.get_by_label("Country", exact=True).focus()
    page.keyboard.type("Icel")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#atlas-command")).to_contain_text("--population ISL --sex male")

    figures = read_result("atlas-figures", ["code", "sex", "model"]).loc["ISL", "male"]
    rates = read_result("atlas-rates", ["code", "sex", "model", "year"]).loc["ISL", "male"]
    row = page.locator("#atlas-figures tr", has_text="cost of a pension").locator("td")
    assert row.all_inner_texts()[1:] == [f"{price:.2f}" for price in figures.annuity]
    assert traces(page)["observed"]["y"] == rates.loc["observed"].rate.tolist()
    assert traces(page)["Pooled, 95%"]["y"] == rates.loc["Pooled"].upper.tolist()
    years = figures.loc["Pooled", "life expectancy"]
    expect(page.locator("#atlas-words")).to_contain_text(f"expectancy of {years:.1f} years")
    expect(page.locator("#atlas-chart .scatterlayer .trace")).to_have_count(10)
    page.reload()
    expect(page.locator("#atlas-caption")).to_contain_text("Iceland, men")
    page.go_back()
    expect(page.locator("#atlas-caption")).to_contain_text("Iceland, women")


@needs_atlas
def test_the_atlas_ranks_the_countries_marks_the_chosen_one_and_shows_warnings(page):
    figures = read_result("atlas-figures", ["sex", "model", "code"])
    page.goto(f"{ATLAS}?country=USA&sex=male")
    expect(page.locator("#atlas-figures .atlas-warning").first).to_contain_text("Lee-Carter")
    page.get_by_label("View").select_option("ranking")
    page.get_by_label("Ranked by", exact=True).select_option("annuity")
    prices = figures.annuity.sort_index().xs(("male", "Pooled"))
    drawn = traces(page)["Pooled"]
    assert drawn["x"] == sorted(prices)
    marked = [x for x, label in zip(drawn["x"], drawn["y"], strict=True) if "<b>" in label]
    assert marked == [prices["USA"]]


@needs_atlas
def test_a_country_that_the_atlas_lacks_is_sent_to_the_readers_own_data(page):
    page.goto(f"{ATLAS}?country=BRA")
    expect(page.locator("#atlas-absent")).to_contain_text("does not have “BRA”")
    expect(page.locator("#atlas-chart")).to_be_hidden()
    page.locator("#atlas-absent a").click()
    expect(page.locator("article h1")).to_contain_text("Use your own data")


@needs_atlas
def test_search_leads_to_a_countrys_own_view_of_the_atlas(page):
    page.goto(f"{(BOOK / 'search.html').as_uri()}?q=Portugal")
    page.locator("ul.search a[href*='atlas.html?country=PRT']").click()
    expect(page.locator("#atlas-caption")).to_contain_text("Portugal")


@needs_atlas
def test_the_atlas_follows_the_dark_theme(page):
    page.emulate_media(color_scheme="dark")
    page.goto(ATLAS)
    paper = page.evaluate("document.getElementById('atlas-chart').layout.paper_bgcolor")
    assert int(paper[1:3], 16) < 64


@needs_atlas
def test_without_javascript_the_atlas_is_a_table(page_without_scripts):
    tab = page_without_scripts
    tab.goto(ATLAS)
    assert not tab.locator("#atlas-picker").is_visible()
    rows = tab.locator("#atlas-table tbody tr:visible")
    assert rows.count() == 2 * len(read_result("atlas-populations", ["code"]))
