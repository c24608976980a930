// On a narrow screen, a table that does not fit is stacked row by row, so that no column is hidden.
(() => {
  const narrow = matchMedia("screen and (max-width: 767px)");

  function label(table) {
    const headings = [];
    for (const row of table.tHead?.rows ?? []) {
      const spread = [...row.cells].flatMap((cell) => Array(cell.colSpan).fill(cell.textContent.trim()));
      spread.forEach((text, column) => (headings[column] = [headings[column], text].filter(Boolean).join(": ")));
    }
    for (const row of table.tBodies[0].rows) {
      [...row.cells].forEach((cell, column) => (cell.dataset.heading = headings[column] ?? ""));
    }
  }

  // All are measured before any is changed, so that a page of many tables is laid out only twice.
  function fit() {
    const tables = [...document.querySelectorAll(":is(.mortlib-frame, .pst-scrollable-table-container) > table")];
    for (const table of tables) table.classList.remove("mortlib-stacked");
    const wide = tables.filter(({ parentElement: frame }) => narrow.matches && frame.scrollWidth > frame.clientWidth + 1);
    for (const table of wide) {
      label(table);
      table.classList.add("mortlib-stacked");
    }
  }

  let waiting, width;
  window.fitTables = () => {
    clearTimeout(waiting);
    waiting = setTimeout(fit);
  };
  addEventListener("DOMContentLoaded", fitTables);
  addEventListener("toggle", fitTables, true);
  // A phone's height changes as it scrolls, which must not move the text.
  addEventListener("resize", () => width !== (width = innerWidth) && fitTables());

  // Paper cannot be unfolded, so solutions are printed open.
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = document.querySelectorAll("article .cell details:not([open])");
    for (const fold of folded) fold.open = true;
  });
  addEventListener("afterprint", () => folded.forEach((fold) => (fold.open = false)));
})();
