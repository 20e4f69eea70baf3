// One area of the live page: its figures, charts, bid and alerts.
"use strict";

const AreaView = (() => {
  const { el, tile, number, percent, megawatts, time, colour, timeChart } = Charts;
  const $ = (id) => document.getElementById(id);
  const NAMES = { load: "Load", pv: "PV", net_load: "Net load" };
  const SPANS = { 2: "2 days", 7: "Week", 14: "2 weeks" };
  const DAY = 86400;

  let area = null;
  let bidAddress = null;
  let picked = null; // the target; until one is picked, that which the area trades
  let span = "2";

  const tone = (risk) => (risk >= 0.5 ? "bad" : risk >= 0.2 ? "wary" : "good");
  const badge = (kind, open = true) =>
    el("span", { class: `badge ${!open ? "over" : kind === "breach" ? "bad" : "warn"}` }, kind);
  const clock = (seconds) => time(seconds, area.zone, "clock");
  const when = (seconds) => `${time(seconds, area.zone, "day")}, ${clock(seconds)}`;
  const tolerance = () => `${Number((100 * area.tolerance).toFixed(2))}%`;
  const sum = (values) => values.reduce((total, value) => total + value, 0);

  /** Buttons are made anew only when their set changes, so that an update takes no click away. */
  function choices(id, labels, current, choose) {
    const keys = Object.keys(labels);
    const button = (key) => el("button", { value: key, onclick: () => (choose(key), draw()) }, labels[key]);
    if (String([...$(id).children].map((it) => it.value)) !== String(keys)) $(id).replaceChildren(...keys.map(button));
    for (const it of $(id).children) it.setAttribute("aria-pressed", it.value === current);
  }

  function drawTiles({ actual, times, risk, errors, breaches, settled }) {
    const last = actual.findLastIndex((value) => value != null);
    const days = `last ${area.scored_days} days`;
    const naive = errors.naive == null ? days : `${days}; naive ${percent(errors.naive)}`;
    const chance = risk && el("span", { class: tone(risk.chance) }, percent(100 * risk.chance, 0));
    $("tiles").replaceChildren(
      tile("Latest reading", megawatts(actual[last]), last < 0 ? "none lately" : when(times[last])),
      tile("Risk an hour ahead", chance ?? "–", risk && `over ${tolerance()} ${risk.side} at ${clock(risk.time)}`),
      tile("Hour-ahead error", percent(errors.ham, 2), days),
      tile("Day-ahead error", percent(errors.dam, 2), naive),
      tile(`Within ${tolerance()} of position`, percent(100 * (1 - breaches / settled), 0), `${settled - breaches} of ${settled} intervals`),
    );
  }

  /** Shades what lies ahead of the latest reading. */
  function markNow(plot) {
    const { ctx, bbox } = plot;
    const x = Math.max(plot.valToPos(area.now, "x", true), bbox.left);
    if (!(x < bbox.left + bbox.width)) return;
    ctx.save();
    ctx.fillStyle = colour("muted", 0.06);
    ctx.fillRect(x, bbox.top, bbox.left + bbox.width - x, bbox.height);
    ctx.fillStyle = colour("muted");
    ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.font = `${12 * devicePixelRatio}px system-ui, sans-serif`;
    ctx.textAlign = "left";
    ctx.textBaseline = "bottom";
    ctx.fillText("now", x - 11 * devicePixelRatio, bbox.top - 2);
    ctx.restore();
  }

  /** Options for a narrow chart. `label` takes a time, and ticks are one of `steps` seconds apart. */
  function narrow(scales, unit, steps, label) {
    const x = Charts.axis({ space: 44, size: 26, incrs: steps, values: (_, ticks) => ticks.map(label) });
    const values = (_, ticks) => ticks.map((tick) => Charts.compact(tick) + unit);
    return { scales, axes: [x, Charts.axis({ size: 44, space: 24, values })], padding: [8, 14, 0, 0] };
  }

  const firstShown = ({ times }) => Math.max(0, times.findIndex((at) => at >= area.now - span * DAY));

  function drawChart(rows) {
    const cut = (values) => values.slice(firstShown(rows));
    const edge = (sign) => cut(rows.position.map((mw, i) => (mw == null ? null : mw + sign * rows.allowed[i])));
    const ahead = (values) => cut(values.map((mw, i) => (i < rows.closed ? null : mw)));
    const outside = (mw, i) => mw != null && rows.position[i] != null && Math.abs(mw - rows.position[i]) > rows.allowed[i];
    const misses = cut(rows.actual.map((mw, i) => (outside(mw, i) ? mw : null)));
    const dots = { paths: () => null, points: { show: true, size: span > 2 ? 4 : 7, fill: colour("short") } };
    timeChart($("chart"), {
      times: cut(rows.times),
      zone: area.zone,
      height: 290,
      bands: [
        { label: `Position ±${tolerance()}`, low: edge(-1), high: edge(1), colour: "dam", opacity: 0.15 },
        { label: "80% likely", low: ahead(rows.p10), high: ahead(rows.p90), colour: "ham", opacity: 0.2 },
      ],
      lines: [
        { label: "Day-ahead (DAM)", values: cut(rows.dam), colour: "dam" },
        { label: "Hour-ahead (HAM)", values: cut(rows.ham), colour: "ham", dash: [5, 3], width: 2 },
        { label: "Actual", values: cut(rows.actual), colour: "actual", width: span > 2 ? 1.4 : 2, series: { points: { show: rows.closed < 3 } } },
        { label: "Outside the band", values: misses, colour: "short", series: dots },
      ],
      options: { hooks: { drawClear: [markNow] }, cursor: { y: false, drag: { x: false } } },
    });
  }

  function drawError(rows) {
    const { times, actual, closed } = rows;
    const first = Math.min(firstShown(rows), closed - 1);
    const running = (forecast) =>
      times.slice(first, closed).map((end, offset) => {
        let [miss, size] = [0, 0];
        for (let i = first + offset; i >= 0 && times[i] > end - DAY; i--) {
          if (actual[i] == null || forecast[i] == null) continue;
          miss += Math.abs(forecast[i] - actual[i]);
          size += Math.abs(actual[i]);
        }
        return (100 * miss) / size;
      });
    const lines = ["dam", "ham"].map((name) => ({ label: name.toUpperCase(), values: running(rows[name]), colour: name }));
    const scales = { y: { range: (_, __, most) => [0, 1.15 * most || 1] } };
    const options = narrow(scales, "%", [DAY, 2 * DAY, 4 * DAY, 7 * DAY], (at) => time(at, area.zone, "day").replace(/,? \D+$/, ""));
    timeChart($("error"), { times: times.slice(first, closed), zone: area.zone, height: 150, lines, options });
  }

  function drawBid(rows, target) {
    const take = (name) => rows.bid_rows.map((row) => rows[name][row]);
    const [times, values] = [take("times"), take("bid")];
    $("download").hidden = $("bid").hidden = !times.length;
    $("bid-title").textContent = times.length && times[0] < area.now ? "Today’s bid" : "Tomorrow’s bid";
    if (!times.length) {
      $("bid-about").textContent = `The first comes at the gate, ${area.gate} local time.`;
      return;
    }
    const energy = `${number((sum(values) * (rows.times[1] - rows.times[0])) / 3600)} MWh`;
    const next = times[0] < area.now ? `Next at ${area.gate}` : `Peak ${megawatts(Math.max(...values))}`;
    $("bid-about").textContent = `${time(times[0], area.zone, "day")}: ${energy}. ${next}.`;
    $("download").href = bidAddress(target);
    const series = { paths: uPlot.paths.bars({ size: [0.75] }), fill: colour("dam", 0.75) };
    const half = (rows.times[1] - rows.times[0]) / 2;
    const scales = {
      x: { range: () => [times[0] - half, times.at(-1) + half] },
      y: { range: (_, least, most) => [Math.min(0, 1.1 * least), Math.max(0, 1.1 * most) || 1] },
    };
    const lines = [{ label: "Bid, MW", values, colour: "dam", width: 0, series }];
    const options = narrow(scales, "", [DAY / 8, DAY / 4, DAY / 2], clock);
    timeChart($("bid"), { times, zone: area.zone, height: 150, lines, options });
  }

  function alertText({ kind, state, side, input, mw, probability, cost, factor }) {
    if (kind === "unit") return state === "firing" ? `Readings are ${factor} times the usual, and held as a change of unit` : "No readings are held as a change of unit";
    if (kind === "stale") return state === "firing" ? `No news from the ${input}` : `The ${input} is back`;
    if (state !== "firing") return kind === "risk" ? `No longer likely ${side}` : `No longer ${side}`;
    if (mw == null) return kind === "risk" ? `Likely ${side}` : `The position is ${side}`;
    const price = cost == null ? "" : `, cost ${number(cost, 0)}`;
    if (kind === "breach") return `${megawatts(mw)} ${side} of the position${price}`;
    return `${percent(100 * probability, 0)} likely ${side}: ${side === "short" ? "buy" : "sell"} ${megawatts(mw)}${price}`;
  }

  function drawAlerts(target) {
    const subject = (it) => String([it.target, it.kind, it.side ?? it.input]);
    const sent = new Set(area.alerts.map(subject));
    // The state knows of open alerts that another worker sent, though not their figures.
    const others = area.firing
      .filter((spell) => !sent.has(String(spell)))
      .map(([target, kind, side]) => ({ target, kind, side, input: side, state: "firing" }));
    const isOpen = (it) => it.state === "firing";
    const alerts = [...area.alerts, ...others].filter((it) => it.target === target);
    alerts.sort((a, b) => isOpen(b) - isOpen(a) || (b.time ?? "").localeCompare(a.time ?? ""));
    const item = (it) => {
      const status = [isOpen(it) ? "Open" : "Resolved", it.time && when(Date.parse(it.time) / 1000)];
      const text = el("span", { class: !isOpen(it) && "muted" }, alertText(it), el("small", {}, status.filter(Boolean).join(" · ")));
      return el("li", {}, badge(it.kind, isOpen(it)), text);
    };
    const calm = alerts.some(isOpen) ? [] : [el("li", { class: "none good" }, "None is open.")];
    $("alerts").replaceChildren(...calm, ...alerts.map(item));
  }

  function draw() {
    const targets = Object.keys(NAMES).filter((name) => name in area.targets);
    const target = targets.includes(picked) ? picked : (targets.find((name) => area.targets[name].traded) ?? targets[0]);
    $("area").hidden = false;
    $("name").textContent = area.area;
    document.title = `${area.area} · gridahead`;
    $("about").textContent = target ? `${time(area.now, area.zone)} · ${area.zone} · model ${area.model}` : "This area has had no readings yet.";
    for (const part of [...$("area").children].slice(1)) part.hidden = !target;
    choices("targets", Object.fromEntries(targets.map((name) => [name, NAMES[name]])), target, (name) => (picked = name));
    $("targets").hidden = targets.length < 2;
    if (!target) return;
    choices("spans", SPANS, span, (days) => (span = days));
    $("chart-title").textContent = `${NAMES[target]}: actual against forecast`;
    const rows = area.targets[target];
    drawTiles(rows);
    drawChart(rows);
    drawBid(rows, target);
    drawError(rows);
    drawAlerts(target);
  }

  /** Draws an answer of /live/area. `addressOfBid` takes a target. */
  function show(answer, addressOfBid) {
    if (answer.area !== area?.area) picked = null;
    [area, bidAddress] = [answer, addressOfBid];
    draw();
  }

  return { NAMES, tone, badge, show };
})();
