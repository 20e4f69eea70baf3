// The sections that follow time, and those on what the model learnt.
const Model = (() => {
  const { DAY, el, table, number, percent, time, timeChart, colour } = Charts;
  const { NAMES, title, card, figure, choices, surface, withGaps, binned } = Plots;
  const SPANS = { Day: 1, Week: 7, Month: 31, All: Infinity };
  const DETAILED_DAYS = 62; // a longer view shows daily means
  const VISIBLE_HEDGE = 0.2; // of the band's upper half: a position nearer the forecast is not drawn
  const PARTS = {
    trend: ["Trend", "The mean of an ordinary week, without heating or cooling.", "actual"],
    daily: ["Time of day", "Against the day's mean.", "dam"],
    weekly: ["Day of the week", "Against the week's mean.", "dam"],
    day_effect: ["Holidays", "With the days beside them, and seasonal breaks.", "long"],
    temperature: ["Temperature", "Heating and cooling.", "short"],
    sun: ["Sun", "Against no sun.", "operator"],
    humidity: ["Humidity", "Against 65%.", "ham"],
    wind: ["Wind", "Against 4 m/s.", "ham"],
    pv: ["PV", "What moves with the PV's output.", "operator"],
    residual: ["Residual", "What the other parts leave over.", "muted"],
  };
  const RESPONSES = {
    temperature: "A degree warmer, at the end", heating: "A degree colder, when heating", cooling: "A degree warmer, when cooling",
    heating_off: "Heating stops at", cooling_off: "Cooling stops at", pv: "PV",
  };
  const SURFACES = {
    weekday: "A cloudy weekday", saturday: "Saturday adds", sunday: "Sunday adds",
    tmax: "A high 10 °C over normal adds", tmin: "A low 10 °C over normal adds",
    sunny: "A sunny sky adds", cloudy: "A cloudy sky adds", rainy: "A rainy sky adds", light: "Light on the panel gives",
  };

  /** The stretch of time on show, which several charts follow. It starts as the last week. */
  function period(times) {
    const [first, last] = [times[0], Math.max(times.at(-1), times[0] + 3600)];
    const followers = [];
    const self = {
      show(from, length) {
        length = Math.min(Math.max(length, 6 * 3600), last - first);
        self.min = Math.max(first, Math.min(from, last - length));
        self.max = self.min + length;
        self.days = length / DAY;
        self.isWhole = length === last - first;
        followers.forEach((follow) => follow());
      },
      resize: (days) => (days === Infinity ? self.show(first, Infinity) : self.show((self.min + self.max - days * DAY) / 2, days * DAY)),
      move: (by) => self.show(self.min + by * self.days * DAY, self.days * DAY),
      follow: (follower) => (followers.push(follower), follower()),
      /** uPlot's options for a chart in which a drag or a double click changes the period. */
      options: () => ({
        cursor: { y: false, points: { size: 6 }, drag: { setScale: false }, bind: { dblclick: () => () => self.resize(Infinity) } },
        hooks: { setSelect: [zoom] },
      }),
    };
    function zoom(plot) {
      const { left, width } = plot.select;
      const [from, until] = [left, left + width].map((x) => plot.posToVal(x, "x"));
      plot.setSelect({ width: 0, height: 0 }, false);
      if (width > 2) self.show(from, until - from);
      else self.move(0);
    }
    self.show(last - 7 * DAY, 7 * DAY);
    return self;
  }

  /** Returns a function that moves `plot` to the period. Only lines have daily means. */
  function mover(plot, { period, settings }) {
    const fine = plot.data;
    const { middles, mean } = binned(fine[0], 60 * settings.interval, DAY);
    const coarse = fine.map((values, at) => (at === 0 ? middles : mean(plot.series[at].width === 0 ? [] : values)));
    return (averaged = period.days > DETAILED_DAYS) => {
      plot.setData(averaged ? coarse : fine, false);
      plot.setScale("x", { min: period.min, max: period.max });
    };
  }

  function drawForecast(holder, { series, settings, zone, period }, market) {
    const { times, spread } = withGaps(series.times, 60 * settings.interval);
    const { forecast, below, above } = series[market];
    const marks = (side, sign) => ({
      label: `Breach, ${side}`, colour: side, width: 0, values: spread(series.actual.map((value, at) => (series.breach[at] === sign ? value : NaN))),
      series: { paths: () => null, value: () => "", points: { show: () => period.days <= SPANS.Month, size: 5, fill: colour(side) } },
    });
    const size = (values) => values.reduce((sum, value) => sum + (Math.abs(value) || 0), 0);
    const isHedged = size(series.hedge) > VISIBLE_HEDGE * size(series.dam.above);
    const position = series.dam.forecast.map((value, at) => value + series.hedge[at]);
    const lines = [
      ...(market === "dam" && isHedged ? [{ label: "Position", colour: "muted", values: spread(position), width: 1, dash: [2, 3] }] : []),
      { label: "Operator", colour: "operator", values: spread(series.operator), width: 1.2, dash: [4, 3] },
      { label: NAMES[market], colour: market, values: spread(forecast) },
      { label: "Actual", colour: "actual", values: spread(series.actual), width: 1.4 },
      ...(market === "dam" ? [marks("short", 1), marks("long", -1)] : []),
    ].filter((line) => line.values.some(Number.isFinite));
    const [low, high] = [forecast.map((value, at) => value - below[at]), forecast.map((value, at) => value + above[at])].map(spread);
    const bands = [{ label: "80% band", colour: market, low, high, opacity: 0.2 }];
    return timeChart(holder, { times, zone, lines, bands, height: 360, options: period.options() });
  }

  /** The whole period, with the part on show marked. */
  function drawNavigator(holder, { series, settings, zone, period }) {
    const [interval, days] = [60 * settings.interval, (series.times.at(-1) - series.times[0]) / DAY];
    const { middles, mean } = binned(series.times, interval, days > DETAILED_DAYS ? DAY : interval);
    const lines = [{ label: "Actual", colour: "naive", values: mean(series.actual), width: 1, series: { fill: colour("naive", 0.25) } }];
    const options = { ...period.options(), legend: { show: false }, scales: { x: { range: [series.times[0], series.times.at(-1)] } } };
    const mark = (plot) => {
      const [left, right] = [period.min, period.max].map((at) => plot.valToPos(at, "x"));
      plot.setSelect({ left, width: Math.max(right - left, 2), top: 0, height: plot.over.clientHeight }, false);
    };
    options.hooks.draw = [mark];
    const plot = timeChart(holder, { times: middles, zone, lines, height: 84, options });
    Object.assign(plot.axes[1], { values: (_, ticks) => ticks.map(() => ""), label: "", grid: { show: false } });
    period.follow(() => plot.status && mark(plot));
  }

  function forecast(view) {
    const { period, zone, series } = view;
    const [holder, navigator, dates] = [el("div"), el("div", { class: "navigator" }), el("strong", { id: "period" })];
    let move;
    const draw = (market) => (move = mover(drawForecast(holder, view, market), view));
    const spans = choices(Object.fromEntries(Object.keys(SPANS).map((name) => [name, name])), null, (name) => period.resize(SPANS[name]));
    const step = (label, text, by) => el("button", { "aria-label": label, onclick: () => period.move(by) }, text);
    queueMicrotask(() => {
      draw("dam");
      drawNavigator(navigator, view);
      period.follow(() => {
        move();
        const first = series.times.find((at) => at > period.min) ?? period.min;
        dates.textContent = `${time(first, zone, "date")} to ${time(period.max, zone, "date")}`;
        if (period.days > DETAILED_DAYS) dates.append(", as daily means");
        spans.press(period.isWhole ? "All" : Object.keys(SPANS).find((name) => SPANS[name] === period.days));
      });
    });
    const lead = ["The band should hold 80% of the readings. ", el("span", { class: "screen-only" }, "Drag across either chart to zoom; double-click to see it all.")];
    return card("forecast", "Forecast against actual", lead,
      el("div", { class: "bar" },
        choices({ dam: NAMES.dam, ham: NAMES.ham }, "dam", (market) => (draw(market), period.move(0))),
        dates,
        el("div", { class: "choices screen-only" }, step("Earlier", "←", -1), spans, step("Later", "→", 1))),
      holder, navigator);
  }

  function decomposition({ parts, settings, zone, period }) {
    const { times, spread } = withGaps(parts.times, 60 * settings.interval);
    const charts = Object.entries(PARTS).filter(([name]) => parts.components[name]).map(([name, [label, caption, hue]]) =>
      figure(label, caption, (holder) => {
        const values = spread(parts.components[name]);
        const series = { fill: colour(hue, 0.14) };
        const range = (_, low, high) => uPlot.rangeNum(Math.min(low, 0), Math.max(high, 0), 0.1, true);
        const options = { ...period.options(), scales: { y: { range } } };
        const plot = timeChart(holder, { times, zone, lines: [{ label, colour: hue, values, width: 1.3, series }], height: 140, options });
        const move = mover(plot, { period, settings });
        period.follow(name === "daily" ? () => move(false) : move);
      }));
    const responses = Object.entries(parts.responses).map(([name, { value, spread, unit }]) =>
      [RESPONSES[name] ?? title(name), `${number(value)} ± ${number(spread)} ${unit}`]);
    const experts = Object.keys(parts.weights.DAM ?? {});
    const weights = Object.entries(parts.weights).map(([horizon, each]) => [horizon, ...experts.map((name) => percent(100 * each[name], 0))]);
    const listed = (heading, caption, headings, rows) =>
      rows.length > 0 && figure(heading, caption, (holder) => holder.append(el("div", { class: "scroll" }, table(headings, rows))));
    return card("decomposition", `What made up the ${NAMES[parts.target].toLowerCase()}`,
      `The parts add up to each reading from ${time(times[0], zone, "date")} on. They follow the period chosen above, as daily means beyond two months.`,
      el("div", { class: "columns halves" }, charts),
      el("div", { class: "columns halves" },
        listed("Learnt responses", "Associations, which need a year of readings. The true error can be several times the spread.", ["Input", "Response"], responses),
        listed("The blend's weights", "Of each expert, at the end of the replay.", ["Horizon", ...experts], weights)));
  }

  function surfaces({ surfaces, target }) {
    const unit = target === "pv" ? "of the capacity, for each kW/m², by the hour in standard time" : "of the area's usual load";
    const charts = Object.entries(surfaces).map(([name, values]) => figure(SURFACES[name], null, (holder) => surface(holder, values)));
    return charts.length > 0 && card("surfaces", "The spline surfaces",
      `Over season and hour, as fitted at the end of the replay, in percent ${unit}. What was never seen, such as a season without readings or sun at night, is extrapolated.`,
      el("div", { class: "columns thirds" }, charts));
  }

  return { period, forecast, decomposition, surfaces };
})();
