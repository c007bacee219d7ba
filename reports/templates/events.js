// A point or a link names its earthquake, and opens its records, sources and history.
(() => {
  const REACH_PX = 9;
  const [tooltip, card, title, body] = ["tooltip", "card", "card-title", "card-body"].map((id) =>
    document.getElementById(id),
  );

  function add(parent, tag, text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
  }

  function addEvent(key) {
    const { events, sources, changes } = cards();
    const event = events[key];
    add(body, "p", `Key: ${key}${event.records.length ? "" : ". The catalog has no record of it."}`).className = "caption";
    for (const record of event.records) {
      add(body, "h3", `Record ${record.id}, ${record.source}`);
      const history = record.history.map(([change, what]) => `${what}. ${changes[change]}`);
      const list = add(body, "dl");
      for (const [label, lines] of [
        ["Values", [record.values]],
        ["Source", [sources[record.source]]],
        ["Notes", record.notes ?? []],
        ["Errata", record.errata ?? []],
        ["History", history],
      ]) {
        if (!lines.length) continue;
        add(list, "dt", label);
        const value = add(list, "dd");
        lines.forEach((line) => add(value, "div", line));
      }
    }
  }

  function openCard(keys) {
    title.textContent = keys.map((key) => cards().events[key].label).join("; ");
    body.replaceChildren();
    keys.forEach(addEvent);
    tooltip.hidden = true;
    card.showModal();
  }

  document.addEventListener("click", (click) => {
    const link = click.target.closest("a[data-event]");
    if (!link) return;
    click.preventDefault();
    openCard([link.dataset.event]);
  });

  for (const script of document.querySelectorAll("figure script.points")) {
    const image = script.parentElement.querySelector("img");
    let points;
    // Several earthquakes can lie on one spot, and none may hide behind another.
    const eventsAt = (pointer) => {
      const box = image.getBoundingClientRect();
      const near = (points ??= JSON.parse(script.textContent))
        .map(([x, y, key]) => [
          Math.hypot(box.left + x * box.width - pointer.clientX, box.top + y * box.height - pointer.clientY),
          key,
        ])
        .filter(([distance]) => distance <= REACH_PX)
        .sort((a, b) => a[0] - b[0]);
      const nearest = near.filter(([distance]) => distance <= near[0][0] + 0.5);
      return [...new Set(nearest.map(([, key]) => key))].slice(0, 5);
    };
    image.addEventListener("mousemove", (pointer) => {
      const keys = eventsAt(pointer);
      tooltip.hidden = !keys.length;
      image.style.cursor = keys.length ? "pointer" : "";
      tooltip.textContent = keys.map((key) => cards().events[key].label).join("\n");
      tooltip.style.left = `${Math.min(pointer.clientX + 12, innerWidth - tooltip.offsetWidth - 4)}px`;
      tooltip.style.top = `${pointer.clientY + 14}px`;
    });
    image.addEventListener("mouseleave", () => (tooltip.hidden = true));
    image.addEventListener("click", (pointer) => {
      const keys = eventsAt(pointer);
      if (keys.length) openCard(keys);
    });
  }
})();
