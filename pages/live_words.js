// The live page's words for targets, the quality of a bid, and alerts.
"use strict";

const Words = (() => {
  const { number, percent, megawatts } = Charts;
  const TARGETS = {}; // their labels, which come with the list of areas
  const QUALITY = new Map(Object.entries({
    warming_up: "Still learning: it rests on fewer than 28 days of good readings.",
    missing_reading: "A meter reading was overdue, so the band is wider.",
    spike_reading: "A reading looked like a spike, and its forecast was used instead.",
    zero_reading: "A reading of zero looked faulty, and its forecast was used instead.",
    stuck_reading: "The meter looked stuck, and forecasts were used instead of its readings.",
    unit_change: "The latest readings looked like a change of unit, and were held back.",
    flat_meter: "The meter had shown one value for days, and that value is the forecast.",
    monthly_meter: "The PV is estimated from monthly totals.",
    no_coordinates: "The site’s location is not set, so the sun is guessed from recent readings.",
    missing_weather: "Some weather was missing and normal weather was assumed, so the band is wider.",
    late_member: "A member was late, so its last forecast stood in.",
    missing_member: "A member had no forecast to stand in, so the total leaves it out.",
    fallback: "The model gave no number, so last week’s load stands in.",
    unknown: "Quality unknown: the version that made this bid did not keep it.",
  }));

  const quality = (mark) => QUALITY.get(mark) ?? `Marked “${mark}”.`;

  function alert({ kind, state, side, input, mw, probability, cost, factor }) {
    if (kind === "unit") return state === "firing" ? `Readings are ${factor} times the usual, and held as a change of unit` : "No readings are held as a change of unit";
    if (kind === "stale") return state === "firing" ? `No news from the ${input}` : `The ${input} is back`;
    if (state !== "firing") return kind === "risk" ? `No longer likely ${side}` : `Back in tolerance, from ${side}`;
    if (mw == null) return kind === "risk" ? `Likely ${side}` : `The position is ${side}`;
    const price = cost == null ? "" : `, cost ${number(cost, 0)}`;
    if (kind === "breach") return `${megawatts(mw)} ${side} of the position${price}`;
    return `${percent(100 * probability, 0)} likely ${side}: ${side === "short" ? "buy" : "sell"} ${megawatts(mw)}${price}`;
  }

  return { TARGETS, quality, alert };
})();
