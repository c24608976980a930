// Under each search result, show the paragraph that holds most of the words sought.
DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

addEventListener("DOMContentLoaded", () => {
  const [BEFORE, LENGTH] = [80, 260];
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const stemmer = new Stemmer();
  // A stem such as "annuiti" is not always the start of its word.
  const words = splitQuery(query.toLowerCase()).map((word) => {
    const stem = stemmer.stemWord(word);
    return word.startsWith(stem) ? stem : stem.slice(0, -1);
  });
  const count = ([text]) => words.filter((word) => text.toLowerCase().includes(word)).length;

  function addExcerpt(result) {
    const link = result.querySelector("a");
    const [page, section] = link.getAttribute("href").split("#");
    const all = PARAGRAPHS[page] ?? [];
    const within = all.filter(([, address]) => address === `#${section}`);
    // Of paragraphs that match equally, one with an address of its own is the most to the point.
    const score = (one) => count(one) && count(one) + one[1].startsWith("?") / 2;
    const best = (within.length ? within : all).reduce((a, b) => (score(b) > score(a) ? b : a), within[0] ?? all[0]);
    if (!best || result.querySelector("span:not(a *)")) return;
    const [text, address] = best;
    const places = words.map((word) => text.toLowerCase().indexOf(word)).filter((place) => place >= 0);
    const start = places.length ? text.lastIndexOf(" ", Math.min(...places) - BEFORE) + 1 : 0;
    const end = text.indexOf(" ", start + LENGTH);
    const excerpt = result.appendChild(document.createElement("p"));
    excerpt.className = "context";
    excerpt.textContent = (start ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
    for (const word of words) _highlightText(excerpt, word, "highlighted");
    if (!section && places.length) link.href = page + address;
  }

  document.querySelectorAll("#search-results li").forEach(addExcerpt);
  new MutationObserver((changes) => {
    for (const { addedNodes } of changes) for (const node of addedNodes) if (node.tagName === "LI") addExcerpt(node);
  }).observe(document.getElementById("search-results"), { childList: true, subtree: true });
});
