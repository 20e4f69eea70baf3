// The live page: asks for news, lists the areas, and hands the chosen one to AreaView.
"use strict";

(() => {
  const { el, number, counted, megawatts, percent, time } = Charts;
  const $ = (id) => document.getElementById(id);
  const POLL_MS = { simulated: 500, real: 2000, background: 5000 };
  const REREAD_MS = 30000; // for an area whose news this worker does not see
  const RETRY_MS = 2000; // for a day that was drawn while the archive was away

  let overview = null;
  let shown = { area: null };
  let links = new Map(); // by area and its totals; they are kept, so that an update takes no click or focus away
  let timer = null;
  let turn = 0; // an answer to any earlier turn is dropped
  let refused = null; // the day that could not be shown, which the list's links must not carry on

  const chosen = () => Place.read().area;
  const isShown = ({ area, day }) => area === shown.area && day === shown.day;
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

    $("empty").hidden = total > 0 || stage.simulated || Boolean(stage.doing);
    const here = location.origin + location.pathname.replace(/\/$/, "");
    const hour = `${new Date(Date.now() - 3600e3).toISOString().slice(0, 13)}:00:00Z`;
    const reading = JSON.stringify({ area: "north", time: hour, load: 812.4 });
    say("feed", `gridahead feed history.csv ${embedded ? `--url ${here}` : "--broker kafka://HOST:PORT"}`);
    say("curl", embedded ? `curl ${here}/api/v1/meter \\\n  -d '${reading}'` : null);
    $("one-reading").hidden = !embedded;
  }

  function describe(row) {
    const name = el("strong", { title: row.area }, row.area);
    const silence = row.target ? `No ${Words.TARGETS[row.target]} forecast yet` : "No news at this worker";
    const cut = row.unlisted ? `; the ${number(row.unlisted, 0)} least at risk are not listed` : "";
    const total = row.members > 0 && el("span", { class: "label muted" }, `Total of ${counted(row.members, "member")}${cut}`);
    if (row.risk == null) return [name, el("span", { class: "foot muted" }, silence), total];
    const tone = AreaView.tone(row.risk);
    const fill = el("div");
    fill.style.width = `${100 * row.risk}%`;
    const interval = row.interval.map((at) => time(at, row.zone, "clock")).join("–");
    const label = el("span", { class: "label muted", title: `Local time in ${row.zone}` }, `${Words.TARGETS[row.target]} forecast, ${interval}`);
    return [
      name,
      el("span", { class: tone }, `${percent(100 * row.risk, 0)} ${row.side}`),
      el("div", { class: `gauge ${tone}` }, fill),
      label,
      el("span", { class: "foot" }, el("span", {}, megawatts(row.forecast)), row.alerts.map((kind) => AlertList.badge(kind))),
      total,
    ];
  }

  function showList({ areas, total, found, alerting }) {
    $("list").hidden = !total;
    say("count", `${counted(total, "area")}, ${number(alerting, 0)} with open alerts`);
    const rest = found - new Set(areas.map(({ area }) => area)).size;
    say("more", rest ? `${number(rest, 0)} more: find one by its name.` : found ? null : "No area has that name.");
    const keyOf = ({ within, area }) => JSON.stringify([...within, area]);
    const { day } = Place.read();
    links = new Map(areas.map(keyOf).map((key) => [key, links.get(key) ?? el("a", { class: "area" })]));
    for (const row of areas) {
      const link = links.get(keyOf(row));
      link.replaceChildren(...describe(row).filter(Boolean));
      link.classList.toggle("member", row.within.length > 0);
      link.style.setProperty("--depth", row.within.length);
      link.href = Place.fragment({ area: row.area, day: day !== refused && day });
      link.setAttribute("aria-current", row.area === chosen());
    }
    const [holder, order, focused] = [$("areas"), [...links.values()], document.activeElement];
    if (order.length !== holder.children.length || order.some((link, i) => link !== holder.children[i])) {
      const { scrollTop } = holder;
      holder.replaceChildren(...order);
      holder.scrollTop = scrollTop;
      if (holder.contains(focused)) focused.focus({ preventScroll: true });
    }
  }

  function showTitle(live) {
    const count = overview?.open_alerts ? `(${overview.open_alerts}) ` : "";
    const title = count + [!live && "Offline", shown.area === chosen() && shown.area, "gridahead"].filter(Boolean).join(" · ");
    if (document.title !== title) document.title = title;
  }

  async function showArea(mine) {
    const { area, day } = Place.read();
    const news = JSON.stringify(overview.areas.find((row) => row.area === area));
    if (!area || (isShown({ area, day }) && news === shown.news && Date.now() < shown.until)) return;
    const answer = await (day ? get("day", { area, day }) : get("area", { area }));
    if (mine !== turn) return;
    AreaView.show(answer, (target, day) => address("bid", { area, target, day }));
    shown = { area, day, news, until: Date.now() + (answer.archive === "away" ? RETRY_MS : REREAD_MS) };
  }

  async function refresh() {
    const mine = ++turn;
    clearTimeout(timer);
    let [trouble, live] = [null, true];
    try {
      const answer = await get("areas", { search: $("search").value });
      if (mine !== turn) return;
      overview = answer;
      Object.assign(Words.TARGETS, Charts.capitalised(answer.labels));
      if (!chosen() && answer.areas.length) Place.amend({ area: answer.areas[0].area });
      showStage(answer);
      Sources.show(answer);
      showList(answer);
      trouble = Object.entries(answer.waiting_for).map(([part, why]) => `Waiting for the ${part}: ${why}.`).join(" ");
      showTitle(true);
      if (answer.total && !document.hidden) await showArea(mine);
    } catch (error) {
      live = error instanceof Refusal;
      const gone = overview?.stage.simulated
        ? "The demo has ended. To keep one running: gridahead demo --hours 0"
        : "The service does not answer, so these figures may be old. Trying again.";
      trouble = live ? `This cannot be shown: ${error.message}.` : gone;
      if (!live) console.warn(error);
    }
    if (mine !== turn) return;
    const place = Place.read();
    refused = trouble && live && !isShown(place) ? place.day : null;
    if (!isShown(place)) $("area").hidden = true;
    $("area").removeAttribute("aria-busy");
    showTitle(live);
    say("trouble", trouble);
    say("connection", live ? "Live" : "Offline");
    $("connection").classList.toggle("live", live);
    // In the background only the list is asked for, which keeps the title's count true.
    const pace = document.hidden ? "background" : live && overview?.stage.simulated ? "simulated" : "real";
    timer = setTimeout(refresh, POLL_MS[pace]);
  }

  addEventListener("hashchange", () => {
    shown.until = 0;
    $("area").setAttribute("aria-busy", !isShown(Place.read()));
    refresh();
  });
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  $("search").addEventListener("input", refresh);
  refresh();
})();
