// The sections on how well one target was forecast. Each takes the `view` that report.js makes.
const Scores = (() => {
  const { el, tile, table, number, percent, megawatts, share, compact, time } = Charts;
  const { MONTHS, NAMES, title, card, figure, categories, diagonal } = Plots;
  const LEVELS = [5, 10, 25, 50, 75, 90, 95];
  const RIVALS = { operator: "the operator's forecast", naive: "the naive (the value of a week earlier)" };

  const rivals = ({ horizons }) => Object.keys(RIVALS).filter((name) => horizons.DAM[name].count);
  const tolerance = ({ settings }) => share(settings.tolerance);

  function verdict({ scores, measure }) {
    const dam = scores.horizons.DAM;
    const clauses = rivals(scores).filter((name) => dam[name][measure] && dam[name].model[measure] != null).map((name) => {
      const change = 100 * (dam[name].model[measure] / dam[name][measure] - 1);
      const size = el("strong", { class: change < 0 ? "good" : "bad" }, `${percent(Math.abs(change), 0)} ${change < 0 ? "below" : "above"}`);
      const shared = dam[name].count < 0.99 * dam.count && `, on the ${number(dam[name].count, 0)} intervals that it covers`;
      return [Math.abs(change) < 0.5 ? "level with" : size, ` that of ${RIVALS[name]}`, shared];
    });
    const joined = clauses.map((clause, at) => [at > 0 && ", and ", clause]);
    return clauses.length > 0 && el("p", { class: "verdict" }, "The day-ahead error was ", joined, ".");
  }

  function headline(view) {
    const { scores, measure, horizons } = view;
    const [dam, ham] = [scores.horizons.DAM, scores.horizons[horizons.ham]];
    const [rival] = rivals(scores);
    const error = (label, found) => {
      const [shown, all] = [found, found.all_readings ?? found].map((each) => percent(each[measure], 2));
      return tile(label, shown, `${NAMES[measure]} · ${megawatts(found.mae)}${all === shown ? "" : ` · ${all} over all readings`}`);
    };
    const beside = (text) => rival && `${NAMES[rival]}: ${text(dam[rival])}`;
    return el("div", { class: "tiles" },
      error("Day-ahead error", dam),
      error("Hour-ahead error", ham),
      rival && error(`${NAMES[rival]} error`, dam[rival]),
      tile("Inside the 80% band", percent(dam.coverage), "a day ahead"),
      tile(`Bids off by over ${tolerance(view)}`, percent(dam.breach_rate), beside((found) => percent(found.breach_rate))),
      dam.cost != null && tile("Imbalance cost", compact(dam.cost), beside((found) => compact(found.cost))));
  }

  function errors({ analysis, relative, zone, showDay }) {
    const unit = relative ? "MAPE, %" : "MAE, MW";
    const chart = (heading, by, labels, lines) => figure(heading, null, (holder) => {
      const sets = ["ham", "dam", "operator", "naive"].map((name) => ({ label: NAMES[name], colour: name, values: analysis.errors[by][name] }));
      categories(holder, { labels, sets, unit, lines });
    });
    const hours = Array.from({ length: 24 }, (_, hour) => `${String(hour).padStart(2, "0")}:00`);
    const worst = analysis.worst_days.map((day) => [
      el("button", { class: "link", onclick: () => showDay(day.time) }, time(day.time, zone, "date")),
      title(day.day_type),
      relative ? percent(day.error) : megawatts(day.error),
    ]);
    return card("errors", "Where the errors fall", "Lower is better. The naive repeats the value of a week earlier. Each forecast is scored where it has a value.",
      el("div", { class: "columns unequal" },
        chart("By day type", "day_type", ["Weekday", "Weekend", "Holiday"]),
        chart("By hour of the day", "hour", hours, true),
        figure("The worst days", "By day-ahead error.", (holder) => holder.append(table(["Day", "Type", "Error"], worst))),
        chart("By month", "month", MONTHS)));
  }

  function calibration({ analysis: { quantiles, risks } }) {
    const set = (name, values) => ({ label: NAMES[name], colour: name, values });
    return card("calibration", "Calibration", "Whether the probabilities can be taken at their word: they can if the points lie on the diagonal.",
      el("div", { class: "columns halves" },
        figure("Quantiles", "A tenth of the readings should fall under the 10% quantile, and so on.", (holder) => diagonal(holder, {
          stated: LEVELS, sets: [set("ham", quantiles.ham), set("dam", quantiles.dam)], across: "Quantile, %", up: "Readings under it, %",
        })),
        figure("Risk of a breach", "As stated an hour before delivery, for either side.", (holder) => diagonal(holder, {
          stated: risks.stated, sets: [set("ham", risks.observed)], across: "Stated risk, %", up: "Breaches that followed, %",
        }))));
  }

  function breaches(view) {
    const { scores, zone, analysis: { months } } = view;
    const labels = months.map((month) => time(month.time, zone, "month"));
    const { precision, recall, per_day } = scores.risk_alerts;
    const sides = ["short", "long"].map((side) => ({ label: title(side), colour: side, values: months.map((month) => month[side]) }));
    const costs = (holder) => {
      const bidders = { position: "Position held", dam: "Day-ahead bid", operator: NAMES.operator, naive: NAMES.naive };
      if (Math.abs(scores.cost - scores.horizons.DAM.cost) <= 0.01 * Math.abs(scores.cost)) delete bidders.position;
      const sets = Object.entries(bidders).map(([name, label]) => ({
        label, colour: name === "position" ? "actual" : name, values: months.map((month) => month.cost[name]),
      }));
      categories(holder, { labels, sets, unit: "In the tariff's currency", format: compact });
    };
    const priced = scores.cost != null;
    const floor = view.settings.tolerance_floor ? ` and ${megawatts(view.settings.tolerance_floor)}` : "";
    const lead = `A breach misses the position (your own volume, or else the day-ahead bid) by more than ${tolerance(view)}${floor}.`;
    return card("breaches", priced ? "Breaches and cost" : "Breaches", priced ? lead : `${lead} Give --tariff or prices to see the cost.`,
      el("div", { class: "tiles" },
        tile("Breaches", number(scores.breaches.short + scores.breaches.long, 0), `${number(scores.breaches.short, 0)} short, ${number(scores.breaches.long, 0)} long`),
        tile("Foretold", percent(recall, 0), "by an alert an hour ahead"),
        tile("Alerts borne out", percent(precision, 0), `${number(per_day, 1)} risk alerts a day`),
        priced && tile("Cost of the position held", compact(scores.cost), "against trading the exact volume")),
      el("div", { class: priced && "columns halves" },
        figure("Breaches by month", "Short: energy had to be bought. Long: it had to be sold.", (holder) => categories(holder, { labels, sets: sides, unit: "% of intervals" })),
        priced && figure("Imbalance cost by month", "Had each been the position. Part of a saving comes from bidding.", costs)));
  }

  function horizons({ scores, horizons: drawn }) {
    const dam = scores.horizons.DAM;
    const columns = [
      ["Scored", "count", (value) => number(value, 0)],
      ["MAPE", "mape", (value) => percent(value, 2)],
      ["nMAE", "nmae", (value) => percent(value, 2)],
      ...[["MAE", "mae"], ["RMSE", "rmse"], ["Bias", "bias"], ["Pinball", "pinball"]].map(([label, name]) => [`${label}, MW`, name, number]),
      ["In band", "coverage", percent],
      ["Breaches", "breach_rate", percent],
      ["Cost", "cost", compact],
    ].filter(([, name]) => dam[name] != null);
    const label = (name) => ({ DAM: "DAM (day ahead)", [drawn.ham]: `${name} (hour ahead)` })[name] ?? name;
    const rows = Object.entries(scores.horizons).flatMap(([name, found]) => [
      [label(name), found],
      ...(found.all_readings.count > found.count ? [[`${name}, over all readings`, found.all_readings]] : []),
    ]);
    for (const name of rivals(scores)) {
      rows.push([NAMES[name], dam[name]]);
      if (dam[name].count < dam.count) rows.push([`DAM where the ${name} is scored`, dam[name].model]);
    }
    const cells = rows.map(([name, found]) => [name, ...columns.map(([, key, format]) => format(found[key]))]);
    return card("horizons", "Every horizon", "HAM1 is issued as its interval begins, HAM2 an interval earlier, and so on. A positive bias is a forecast that runs high.",
      el("div", { class: "scroll" }, table(["Forecast", ...columns.map(([heading]) => heading)], cells)));
  }

  return { verdict, headline, errors, calibration, breaches, horizons };
})();
