// The live page's card of one day's bid, with its quality.
"use strict";

const BidCard = (() => {
  const { DAY, el, number, megawatts, time, colour, narrow, timeChart } = Charts;
  const $ = (id) => document.getElementById(id);

  /** In MWh, of `values` in MW that each last `interval` seconds. */
  const energy = (values, interval) => number((values.reduce((sum, mw) => sum + mw, 0) * interval) / 3600);

  function whyNone({ day, today, gate, archive }) {
    if (!day) return `The first comes at the gate, ${gate} local time.`;
    if (day > today) return `No bid for this day yet. It comes at ${gate} local time on the day before.`;
    if (archive === "away") return "No bid for this day can be found while the archive is away.";
    return archive === "none" ? "No bid for this day: none was issued, or it is over two weeks old." : "No bid for this day: none was issued, or it is no longer kept.";
  }

  function title({ day, today }, bid) {
    const days = (Date.parse(day ?? bid?.day) - Date.parse(today)) / (1000 * DAY);
    if (days === 0) return "Today’s bid";
    return days === 1 || !(day || bid) ? "Tomorrow’s bid" : day ? "The day’s bid" : "The latest bid";
  }

  function drawQuality(marks) {
    const doubts = marks.map((mark) => el("li", { title: mark }, Words.quality(mark)));
    $("quality").className = doubts.length ? "note" : "good";
    $("quality").replaceChildren(...(doubts.length ? doubts : [el("li", {}, "Quality: all is well.")]));
  }

  function drawBars({ times, values, interval }, operator, zone) {
    const series = { paths: uPlot.paths.bars({ size: [0.75] }), fill: colour("dam", 0.75) };
    const scales = {
      x: { range: () => [times[0] - interval / 2, times.at(-1) + interval / 2] },
      y: { range: (_, least, most) => [Math.min(0, 1.1 * least), Math.max(0, 1.1 * most) || 1] },
    };
    const lines = [{ label: "Bid, MW", values, colour: "dam", width: 0, series }];
    if (operator.some((mw) => mw != null)) lines.push({ label: "Operator", values: operator, colour: "operator", width: 2 });
    const options = narrow(scales, "", [DAY / 8, DAY / 4, DAY / 2], (at) => time(at, zone, "clock"));
    timeChart($("bid"), { times, zone, height: 150, lines, options });
  }

  /** The operator's forecast for each interval of the bid. Its energy is told only if it has them all. */
  function drawOperator(rows, bid) {
    const byTime = new Map(rows.times.map((at, i) => [at, rows.operator[i]]));
    const values = bid.times.map((at) => byTime.get(at));
    $("bid-operator").hidden = values.some((mw) => mw == null);
    $("bid-operator").textContent = $("bid-operator").hidden ? "" : `The operator forecasts ${energy(values, bid.interval)} MWh.`;
    return values;
  }

  /** `rows` are those of one target. `address` takes a day, and gives where its bid is as CSV. */
  function draw(area, rows, address) {
    const bid = rows.day_bid;
    $("download").hidden = $("bid").hidden = $("quality").hidden = $("bid-operator").hidden = !bid;
    $("bid-title").textContent = title(area, bid);
    if (!bid) {
      $("bid-about").textContent = whyNone(area);
      return;
    }
    const next = !area.day && bid.day <= area.today ? `Next at ${area.gate}` : `Peak ${megawatts(Math.max(...bid.values))}`;
    $("bid-about").textContent = `${time(bid.times[0], area.zone, "day")}: ${energy(bid.values, bid.interval)} MWh. ${next}.`;
    $("download").href = address(bid.day);
    drawQuality(bid.quality);
    drawBars(bid, drawOperator(rows, bid), area.zone);
  }

  return { energy, draw };
})();
