// Sorting for every table, and a filter for the searchable ones.
(() => {
  const ROWS_A_PAGE = 400;
  const collator = new Intl.Collator("en", { numeric: true });
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const asNumber = (text) => parseFloat(text.replaceAll("−", "-").replaceAll(",", ""));

  function enhance(box) {
    const table = box.querySelector("table");
    const headings = [...table.tHead.rows[0].cells];
    const numeric = headings.map((heading) => heading.classList.contains("number"));
    const later = JSON.parse(box.querySelector("script")?.textContent ?? "[]");
    const eventColumn = Number(table.dataset.eventColumn);
    const rows = [
      ...[...table.tBodies[0].rows].map((element) => ({
        element,
        cells: [...element.cells].map((cell) => cell.textContent),
      })),
      ...later.map((cells) => ({ cells })),
    ];
    // The names of the later rows' earthquakes are looked up only when they are needed.
    let named = !later.length || eventColumn < 0;
    function nameRows() {
      if (named) return;
      named = true;
      for (const row of rows.filter((each) => !each.element)) {
        row.key = row.cells[eventColumn];
        row.cells[eventColumn] = `${cards().events[row.key].label} ${row.key}`;
      }
    }
    let words = [];
    let limit = ROWS_A_PAGE;
    let showCount = () => {};

    function elementOf(row) {
      if (row.element) return row.element;
      row.element = document.createElement("tr");
      row.cells.forEach((text, column) => {
        const cell = row.element.insertCell();
        if (numeric[column]) cell.className = "number";
        if (column !== eventColumn) return cell.append(text);
        const [link, key] = ["a", "span"].map((tag) => document.createElement(tag));
        Object.assign(link, { href: "#card", textContent: cards().events[row.key].label });
        Object.assign(key, { className: "key", textContent: row.key });
        link.dataset.event = row.key;
        cell.className = "named";
        cell.append(link, " ", key);
      });
      return row.element;
    }

    function draw() {
      nameRows();
      const matching = rows.filter((row) =>
        words.every((word) => (row.text ??= folded(row.cells.join(" "))).includes(word)),
      );
      table.tBodies[0].replaceChildren(...matching.slice(0, limit).map(elementOf));
      showCount(matching.length);
    }

    function sortBy(column) {
      nameRows();
      const sign = headings[column].ariaSort === "ascending" ? -1 : 1;
      headings.forEach((heading) => heading.removeAttribute("aria-sort"));
      headings[column].ariaSort = sign > 0 ? "ascending" : "descending";
      rows.sort((first, second) => {
        const [a, b] = [first.cells[column], second.cells[column]];
        // Unknown values go last in either direction.
        const [aUnknown, bUnknown] = [a, b].map((text) => (numeric[column] ? isNaN(asNumber(text)) : !text));
        if (aUnknown || bUnknown) return aUnknown - bUnknown;
        return sign * (numeric[column] ? asNumber(a) - asNumber(b) : collator.compare(a, b));
      });
      draw();
    }

    headings.forEach((heading, column) => {
      const button = document.createElement("button");
      button.append(...heading.childNodes);
      heading.append(button);
      heading.addEventListener("click", () => sortBy(column));
    });

    if (!box.classList.contains("searchable")) return;
    const controls = document.createElement("div");
    controls.className = "controls";
    const [filter, count, more] = ["input", "output", "button"].map((tag) =>
      controls.appendChild(document.createElement(tag)),
    );
    Object.assign(filter, {
      type: "search",
      ariaLabel: "Filter the rows",
      placeholder: "Filter by any words, as: iran reverse",
    });
    more.textContent = "Show more";
    showCount = (matching) => {
      const [shown, total] = [Math.min(limit, matching), rows.length];
      count.textContent = `${matching.toLocaleString("en")} of ${total.toLocaleString("en")} rows`;
      if (shown < matching) count.textContent += `; the first ${shown.toLocaleString("en")} are shown`;
      more.hidden = shown === matching;
    };
    filter.addEventListener("input", () => {
      words = folded(filter.value).split(/\s+/).filter(Boolean);
      draw();
    });
    more.addEventListener("click", () => {
      limit *= 2;
      draw();
    });
    box.before(controls);
    showCount(rows.length);
  }

  document.querySelectorAll(".scroll").forEach(enhance);

  // On paper there is nothing to click, and no warning may stay hidden.
  let opened = [];
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details.printed:not([open])")];
    opened.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => opened.forEach((details) => (details.open = false)));
})();
