// One area of the live page, now or on one day: its figures and charts.
"use strict";

const AreaView = (() => {
  const { DAY, el, tile, percent, megawatts, counted, share, time, colour, narrow, timeChart } = Charts;
  const $ = (id) => document.getElementById(id);
  const NAMES = Words.TARGETS;
  const SPANS = { 2: "2 days", 7: "Week", 14: "2 weeks" };
  const FORECASTS = { dam: "Day ahead", ham: "Hour ahead" };
  const ARCHIVE = {
    none: "This service keeps no archive, so only the last two weeks can be shown, without their alerts.",
    away: "The archive does not answer. Until it is back, only the last two weeks can be shown, without their alerts.",
  };

  let area = null;
  let bidAddress = null;
  let span = "2";

  const tone = (risk) => (risk >= 0.5 ? "bad" : risk >= 0.2 ? "wary" : "good");
  const clock = (seconds) => time(seconds, area.zone, "clock");
  const tolerance = () => share(area.tolerance) + (area.tolerance_floor ? ` or ${megawatts(area.tolerance_floor)}` : "");
  const isKnown = (value) => value != null;

  /** Buttons are made anew only when their set changes, so that an update takes no click away. */
  function choices(id, labels, current, choose) {
    const keys = Object.keys(labels);
    const button = (key) => el("button", { value: key, onclick: () => (choose(key), draw()) }, labels[key]);
    if (String([...$(id).children].map((it) => it.value)) !== String(keys)) $(id).replaceChildren(...keys.map(button));
    for (const it of $(id).children) it.setAttribute("aria-pressed", it.value === current);
  }

  function presentTiles({ actual, times, risk }) {
    const last = actual.findLastIndex(isKnown);
    const chance = risk && el("span", { class: tone(risk.chance) }, percent(100 * risk.chance, 0));
    return [
      tile("Latest reading", megawatts(actual[last]), last < 0 ? "none lately" : time(times[last], area.zone, "moment")),
      tile("Risk an hour ahead", chance ?? "–", risk && `of being ${risk.side} at ${clock(risk.time)}`),
    ];
  }

  function dayTiles({ actual, bid, interval }) {
    const total = (label, values) => {
      const known = values.filter(isKnown);
      return tile(`${label}, MWh`, known.length ? BidCard.energy(known, interval) : "–", `${known.length} of ${values.length} intervals`);
    };
    return [total("Metered", actual), total("Bid", bid)];
  }

  function drawTiles(rows) {
    const { errors, breaches, settled } = rows;
    const days = area.day ? "this day" : `last ${area.scored_days} days`;
    const rivals = ["operator", "naive"].filter((name) => errors[name] != null).map((name) => `${name} ${percent(errors[name])}`);
    $("tiles").replaceChildren(
      ...(area.day ? dayTiles : presentTiles)(rows),
      tile("Hour-ahead error", percent(errors.ham, 2), days),
      tile("Day-ahead error", percent(errors.dam, 2), [days, ...rivals].join("; ")),
      tile(`Within ${tolerance()}`, percent(100 * (1 - breaches / settled), 0), `${settled - breaches} of ${settled} positions`),
    );
  }

  /** Shades what lies ahead of the latest reading. */
  function markNow(plot) {
    const { ctx, bbox } = plot;
    const x = Math.max(plot.valToPos(area.now, "x", true), bbox.left);
    if (!(x < bbox.left + bbox.width) || area.day > area.today) return;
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

  const firstShown = ({ times }) => (area.day ? 0 : Math.max(0, times.findIndex((at) => at >= area.now - span * DAY)));

  function drawChart(rows) {
    const isEmpty = Boolean(area.day) && ![rows.actual, rows.dam, rows.ham].some((values) => values.some(isKnown));
    [$("chart").hidden, $("no-chart").hidden] = [isEmpty, !isEmpty];
    if (isEmpty) return;
    const isDense = !area.day && span > 2;
    const cut = (values) => values.slice(firstShown(rows));
    const edge = (sign) => cut(rows.position.map((mw, i) => (mw == null ? null : mw + sign * rows.allowed[i])));
    const ahead = (values) => cut(values.map((mw, i) => (!area.day && i < rows.closed ? null : mw)));
    const outside = (mw, i) => mw != null && rows.position[i] != null && Math.abs(mw - rows.position[i]) > rows.allowed[i];
    const misses = cut(rows.actual.map((mw, i) => (outside(mw, i) ? mw : null)));
    const dots = { paths: () => null, points: { show: true, size: isDense ? 4 : 7, fill: colour("short") } };
    timeChart($("chart"), {
      times: cut(rows.times),
      zone: area.zone,
      height: 290,
      bands: [
        { label: `Position ±${tolerance()}`, low: edge(-1), high: edge(1), colour: "dam", opacity: 0.15 },
        { label: area.day ? "80% likely, a day ahead" : "80% likely", low: ahead(rows.p10), high: ahead(rows.p90), colour: "ham", opacity: 0.2 },
      ],
      lines: [
        ...(rows.operator.some(isKnown) ? [{ label: "Operator", values: cut(rows.operator), colour: "operator", width: 1.2, dash: [4, 3] }] : []),
        { label: FORECASTS.dam, values: cut(rows.dam), colour: "dam" },
        { label: FORECASTS.ham, values: cut(rows.ham), colour: "ham", dash: [5, 3], width: 2 },
        { label: "Actual", values: cut(rows.actual), colour: "actual", width: isDense ? 1.4 : 2, series: { points: { show: rows.actual.filter(isKnown).length < 3 } } },
        { label: "Outside tolerance", values: misses, colour: "short", series: dots },
      ],
      options: { hooks: { drawAxes: [markNow] }, cursor: { y: false, drag: { x: false } } },
    });
  }

  function drawRunningError(rows) {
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
    const lines = Object.entries(FORECASTS).map(([name, label]) => ({ label, values: running(rows[name]), colour: name }));
    const scales = { y: { range: (_, __, most) => [0, 1.15 * most || 1] } };
    const options = narrow(scales, "%", [DAY, 2 * DAY, 4 * DAY, 7 * DAY], (at) => time(at, area.zone, "day").replace(/,? \D+$/, ""));
    timeChart($("error"), { times: times.slice(first, closed), zone: area.zone, height: 150, lines, options });
  }

  function drawDayError(rows) {
    const misses = (forecast) => forecast.map((mw, i) => (mw == null || rows.actual[i] == null ? null : mw - rows.actual[i]));
    const lines = Object.entries(FORECASTS).map(([name, label]) => ({ label, values: misses(rows[name]), colour: name }));
    $("error").hidden = !lines.some(({ values }) => values.some(isKnown));
    if ($("error").hidden) return;
    const scales = { y: { range: (_, least, most) => [Math.min(0, 1.15 * least), Math.max(0, 1.15 * most) || (least < 0 ? 0 : 1)] } };
    const options = narrow(scales, "", [DAY / 8, DAY / 4, DAY / 2], clock);
    timeChart($("error"), { times: rows.times, zone: area.zone, height: 150, lines, options });
  }

  function drawError(rows) {
    $("error").hidden = false;
    (area.day ? drawDayError : drawRunningError)(rows);
    const ofDay = $("error").hidden ? "No interval has both a forecast and a reading." : "Forecast less actual, in MW.";
    $("error-title").textContent = area.day ? "Error by interval" : "Running error";
    $("error-about").textContent = area.day ? ofDay : "Mean absolute error over the last 24 hours.";
  }

  function about() {
    if (!area.day) return `${time(area.now, area.zone)} · ${area.zone} · ${area.members ? `sum of ${counted(area.members, "member")}` : `model ${area.model}`}`;
    const change = area.hours !== 24 && `${area.hours} hours: the clocks go ${area.hours > 24 ? "back" : "forward"}`;
    return [time(area.start, area.zone, "weekday"), area.zone, change].filter(Boolean).join(" · ");
  }

  function draw() {
    const [targets, picked] = [Object.keys(NAMES).filter((name) => name in area.targets), Place.read().target];
    const target = targets.includes(picked) ? picked : (targets.find((name) => area.targets[name].traded) ?? targets[0]);
    $("area").hidden = false;
    $("name").textContent = area.area;
    $("about").textContent = target ? about() : "This area has had no readings yet.";
    for (const part of [...$("area").children].slice(1)) part.hidden = !target;
    choices("targets", Object.fromEntries(targets.map((name) => [name, NAMES[name]])), target, (name) => Place.amend({ target: name }));
    $("targets").hidden = targets.length < 2;
    $("days").hidden = !target;
    if (!target) return;
    DayPicker.show(area);
    $("archive").textContent = ARCHIVE[area.archive] ?? "";
    $("archive").hidden = !ARCHIVE[area.archive];
    choices("spans", SPANS, span, (days) => (span = days));
    $("spans").hidden = Boolean(area.day);
    $("chart-title").textContent = `${NAMES[target]}: actual against forecast`;
    const rows = area.targets[target];
    drawTiles(rows);
    drawChart(rows);
    BidCard.draw(area, rows, (day) => bidAddress(target, day));
    drawError(rows);
    AlertList.draw(area, target);
  }

  /** Draws an answer of /live/area or /live/day. `addressOfBid` takes a target and a day. */
  function show(answer, addressOfBid) {
    [area, bidAddress] = [answer, addressOfBid];
    draw();
  }

  return { tone, show };
})();
