// The live page: asks for news, lists the areas, and hands the chosen one to AreaView.
"use strict";

(() => {
  const { el, megawatts, percent } = Charts;
  const $ = (id) => document.getElementById(id);
  const POLL_MS = { simulated: 500, real: 2000 };
  const REREAD_MS = 30000; // for an area whose news this worker does not see

  let overview = null;
  let shown = { area: null };
  let links = new Map(); // by area; they are kept, so that an update takes no click or focus away
  let timer = null;
  let turn = 0; // an answer to any earlier turn is dropped

  const chosen = () => new URLSearchParams(location.hash.slice(1)).get("area");
  const fragment = (area) => `#${new URLSearchParams({ area })}`;
  // The page's own address may hold a password, which `fetch` refuses.
  const address = (route, query = {}) =>
    new URL(`live/${route}?${new URLSearchParams(query)}`, location.origin + location.pathname);

  class Refusal extends Error {}

  async function get(route, query) {
    const response = await fetch(address(route, query), { signal: AbortSignal.timeout(20000) });
    const body = await response.json();
    if (!response.ok) throw new Refusal(body.error);
    return body;
  }

  function say(id, text) {
    if ($(id).textContent !== (text ?? "")) $(id).textContent = text ?? "";
    $(id).hidden = !text;
  }

  function showStage({ stage, total, embedded }) {
    $("simulated").hidden = !stage.simulated;
    $("stage").hidden = !stage.doing;
    say("doing", stage.doing);
    if (stage.share == null) $("share").removeAttribute("value");
    else $("share").value = stage.share;

    $("empty").hidden = total > 0 || stage.simulated;
    const here = location.origin + location.pathname.replace(/\/$/, "");
    const hour = `${new Date(Date.now() - 3600e3).toISOString().slice(0, 13)}:00:00Z`;
    const reading = JSON.stringify({ area: "north", time: hour, load: 812.4 });
    say("feed", `gridahead feed history.csv ${embedded ? `--url ${here}` : "--broker kafka://HOST:PORT"}`);
    say("curl", embedded ? `curl ${here}/api/v1/meter \\\n  -d '${reading}'` : null);
    $("one-reading").hidden = !embedded;
  }

  function describe(row) {
    const name = el("strong", { title: row.area }, row.area);
    if (row.risk == null) return [name, el("span", { class: "foot muted" }, "No news at this worker")];
    const tone = AreaView.tone(row.risk);
    const fill = el("div");
    fill.style.width = `${100 * row.risk}%`;
    const size = el("span", { class: "muted" }, `${AreaView.NAMES[row.target]} ${megawatts(row.forecast)}`);
    return [
      name,
      el("span", { class: tone }, `${percent(100 * row.risk, 0)} ${row.side}`),
      el("div", { class: `gauge ${tone}` }, fill),
      el("span", { class: "foot" }, size, row.alerts.map((kind) => AreaView.badge(kind))),
    ];
  }

  function showList({ areas, total, found, alerting }) {
    const count = (number) => number.toLocaleString("en-US");
    $("list").hidden = !total;
    say("count", `${count(total)} ${total === 1 ? "area" : "areas"}, ${count(alerting)} with open alerts`);
    const rest = found - areas.length;
    say("more", rest ? `${count(rest)} more: find one by its name.` : found ? null : "No area has that name.");
    const linkTo = (area) => links.get(area) ?? el("a", { class: "area", href: fragment(area) });
    links = new Map(areas.map(({ area }) => [area, linkTo(area)]));
    for (const row of areas) {
      links.get(row.area).replaceChildren(...describe(row));
      links.get(row.area).setAttribute("aria-current", row.area === chosen());
    }
    const [holder, order, focused] = [$("areas"), [...links.values()], document.activeElement];
    if (order.length !== holder.children.length || order.some((link, i) => link !== holder.children[i])) {
      const { scrollTop } = holder;
      holder.replaceChildren(...order);
      holder.scrollTop = scrollTop;
      if (holder.contains(focused)) focused.focus({ preventScroll: true });
    }
  }

  async function showArea(mine) {
    const area = chosen();
    const news = JSON.stringify(overview.areas.find((row) => row.area === area));
    if (!area || (area === shown.area && news === shown.news && Date.now() < shown.until)) return;
    const answer = await get("area", { area });
    if (mine !== turn) return;
    AreaView.show(answer, (target) => address("bid", { area, target }));
    shown = { area, news, until: Date.now() + REREAD_MS };
  }

  async function refresh() {
    const mine = ++turn;
    clearTimeout(timer);
    let [trouble, live] = [null, true];
    try {
      const answer = await get("areas", { search: $("search").value });
      if (mine !== turn) return;
      overview = answer;
      if (!chosen() && answer.areas.length) location.replace(fragment(answer.areas[0].area));
      showStage(answer);
      showList(answer);
      trouble = Object.entries(answer.waiting_for).map(([part, why]) => `Waiting for the ${part}: ${why}.`).join(" ");
      if (answer.total) await showArea(mine);
    } catch (error) {
      live = error instanceof Refusal;
      const gone = overview?.stage.simulated
        ? "The demo has ended. To keep one running: gridahead demo --hours 0"
        : "The service does not answer, so these figures may be old. Trying again.";
      trouble = live ? `This cannot be shown: ${error.message}.` : gone;
      if (!live) console.warn(error);
    }
    if (mine !== turn) return;
    if (shown.area !== chosen()) $("area").hidden = true;
    say("trouble", trouble);
    say("connection", live ? "Live" : "Offline");
    $("connection").classList.toggle("live", live);
    if (!document.hidden) timer = setTimeout(refresh, POLL_MS[live && overview?.stage.simulated ? "simulated" : "real"]);
  }

  addEventListener("hashchange", () => {
    shown.until = 0;
    refresh();
  });
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  $("search").addEventListener("input", refresh);
  refresh();
})();
