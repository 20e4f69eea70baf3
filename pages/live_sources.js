// What the live page says of outside services: which are away, and the credit that each is due.
"use strict";

const Sources = (() => {
  const { el } = Charts;
  const drawn = new Map(); // by element, so that an update takes no click away and is not read out again

  function fill(id, items, draw) {
    const [holder, news] = [document.getElementById(id), JSON.stringify(items)];
    if (drawn.get(id) === news) return;
    drawn.set(id, news);
    holder.replaceChildren(...items.map(draw));
    holder.hidden = !items.length;
  }

  /** Takes an answer of /live/areas. */
  function show({ away, credits }) {
    fill("away", away, ({ area, source, cause }) => el("div", {}, `${area}: the source ${source} is away, and will be asked again. ${cause}.`));
    fill("credits", credits, ({ text, link }) => el("a", { href: link, rel: "noreferrer" }, text));
  }

  return { show };
})();
