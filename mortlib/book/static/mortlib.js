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

  // A table is measured whenever its frame changes size, as when a folded solution opens.
  const widths = new WeakMap();
  const observer = new ResizeObserver((entries) => {
    for (const { target: frame, contentRect } of entries) {
      if (widths.get(frame) === contentRect.width) continue;
      widths.set(frame, contentRect.width);
      requestAnimationFrame(() => {
        const table = frame.querySelector("table");
        table.classList.remove("mortlib-stacked");
        if (narrow.matches && frame.scrollWidth > frame.clientWidth + 1) {
          label(table);
          table.classList.add("mortlib-stacked");
        }
      });
    }
  });
  window.fitTables = () => {
    for (const frame of document.querySelectorAll(".mortlib-frame, .pst-scrollable-table-container")) observer.observe(frame);
  };
  addEventListener("DOMContentLoaded", fitTables);

  // Paper cannot be unfolded, so solutions are printed open.
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = document.querySelectorAll("article .cell details:not([open])");
    for (const fold of folded) fold.open = true;
  });
  addEventListener("afterprint", () => folded.forEach((fold) => (fold.open = false)));
})();
