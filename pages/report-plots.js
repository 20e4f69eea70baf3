// The report's kinds of chart, and the frames around them.
const Plots = (() => {
  const { el, axis, colour, number, plot, valueAxis } = Charts;
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  const NAMES = {
    dam: "Day ahead", ham: "Hour ahead", operator: "Operator", naive: "Naive",
    ...Charts.capitalised(Data.index.labels), mape: "MAPE", nmae: "nMAE",
  };
  const FULLNESS = 0.8; // the mean of less of a day than this would mislead
  const STILL = { y: false, drag: { x: false, y: false } };

  const title = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  const card = (id, heading, lead, ...content) =>
    el("section", { class: "card", id }, el("h2", {}, heading), lead && el("p", {}, lead), content);

  /** `draw` is given an empty element, as soon as that is in the page and has a width. */
  function figure(heading, caption, draw) {
    const holder = el("div");
    queueMicrotask(() => draw(holder));
    return el("figure", {}, el("figcaption", {}, el("h3", {}, heading), caption && el("p", {}, caption)), holder);
  }

  /** Buttons, of which one at most is pressed. `labels` are by value. */
  function choices(labels, chosen, choose) {
    const buttons = Object.entries(labels).map(([value, label]) =>
      el("button", { value, onclick: () => (press(value), choose(value)) }, label));
    const press = (value) => buttons.forEach((each) => each.setAttribute("aria-pressed", each.value === value));
    press(chosen);
    return Object.assign(el("div", { class: "choices" }, buttons), { press });
  }

  /** Groups of bars, or lines, over `labels`. A set is {label, colour, values}. */
  function categories(holder, { labels, sets, unit, lines = false, format = number }) {
    sets = sets.filter((set) => set.values.some(Number.isFinite));
    const kept = [...labels.keys()].filter((at) => sets.some((set) => Number.isFinite(set.values[at])));
    if (!kept.length) return holder.append(el("p", { class: "muted" }, "Nothing to show."));
    const width = 0.76 / sets.length;
    const bars = (place) => uPlot.paths.bars({
      disp: {
        x0: { unit: 1, values: (u) => u.data[0].map((x) => x - 0.38 + place * width) },
        size: { unit: 1, values: () => [0.9 * width] },
      },
    });
    const series = sets.map((set, place) => {
      const stroke = colour(set.colour);
      const shape = lines ? { width: 2.2 } : { width: 0, fill: stroke, paths: bars(place) };
      const value = (_, at) => (at == null ? "" : format(at));
      return { label: set.label, stroke, swatch: stroke, points: { show: false }, value, ...shape };
    });
    const name = (at) => labels[kept[at]] ?? "";
    const space = 7 * Math.max(...labels.map((label) => label.length)) + 12;
    const incrs = [1, 2, 3, 4, 6, 12, 24, 60, 120, 600];
    const across = axis({ space, incrs, size: 28, grid: { show: false }, values: (_, ticks) => ticks.map(name) });
    const up = { ...valueAxis(unit), values: (_, ticks) => ticks.map(Charts.compact) };
    const range = (_, low, high) => [Math.min(0, 1.05 * low), Math.max(0, 1.05 * high) || 1];
    plot(holder, {
      height: 230,
      series: [{ value: (_, at) => name(at) }, ...series],
      scales: { x: { time: false, range: [-0.5, kept.length - 0.5] }, y: { range } },
      axes: [across, up],
      cursor: { ...STILL, points: { show: false } },
    }, [[...kept.keys()], ...sets.map((set) => kept.map((at) => set.values[at] ?? null))]);
  }

  /** Percentages observed against those `stated`. A calibrated set lies on the diagonal. */
  function diagonal(holder, { stated, sets, across, up }) {
    const value = (_, at) => (at == null ? "" : Charts.percent(at));
    const series = sets.map((set) => {
      const stroke = colour(set.colour);
      return { label: set.label, stroke, swatch: stroke, width: 2, value, points: { show: true, size: 7, fill: stroke } };
    });
    const grey = colour("muted");
    const ideal = { label: "Ideal", stroke: grey, swatch: grey, width: 1.5, dash: [5, 5], points: { show: false }, value };
    const xs = [0, ...stated, 100];
    plot(holder, {
      height: 280,
      series: [{ value: () => "" }, ideal, ...series],
      scales: { x: { time: false, range: [0, 100] }, y: { range: [0, 100] } },
      axes: [axis({ label: across, labelSize: 16, size: 28 }), valueAxis(up)],
      cursor: STILL,
    }, [xs, xs, ...sets.map((set) => [null, ...set.values, null])]);
  }

  /** `values` are seasons × 24 hours. Blue is below zero, and red above. */
  function surface(holder, values) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const base = low > 0 ? low : high < 0 ? high : 0;
    const reach = Math.max(high - base, base - low) || 1;
    const [above, below] = [colour("short"), colour("dam")];
    const paint = (columns, rows, valueAt) => {
      const canvas = el("canvas", { width: columns, height: rows });
      const pen = canvas.getContext("2d");
      for (let x = 0; x < columns; x++) {
        for (let y = 0; y < rows; y++) {
          const share = (valueAt(x, rows - 1 - y) - base) / reach;
          Object.assign(pen, { fillStyle: share > 0 ? above : below, globalAlpha: Math.abs(share) });
          pen.fillRect(x, y, 1, 1);
        }
      }
      return canvas;
    };
    const ticks = (kind, labels) => el("div", { class: `ticks ${kind}` }, labels.map((label) => el("span", {}, label)));
    const key = paint(64, 1, (x) => low + ((high - low) * x) / 63);
    holder.className = "surface";
    holder.append(
      ticks("hours", ["00:00", "06:00", "12:00", "18:00", "24:00"]),
      paint(values.length / 24, 24, (season, hour) => values[24 * season + hour]),
      ticks("months", MONTHS.map((month) => month[0])),
      el("div", { class: "key" }, Charts.percent(100 * low), key, Charts.percent(100 * high)),
    );
  }

  /** `times` with one more in each gap, and how to `spread` values over them so that a line breaks. */
  function withGaps(times, interval) {
    const places = [];
    times.forEach((time, at) => places.push(...(time - times[at - 1] > interval ? [-1, at] : [at])));
    return {
      times: places.map((at, i) => (at < 0 ? times[places[i - 1]] + interval : times[at])),
      spread: (values) => places.map((at) => values[at] ?? NaN),
    };
  }

  /** The middle of each `span` of seconds, and how to take the `mean` of values over each. */
  function binned(times, interval, span) {
    const bins = times.map((time) => Math.floor((time - times[0]) / span));
    const middles = Array.from({ length: bins.at(-1) + 1 }, (_, bin) => times[0] + bin * span + (span - interval) / 2);
    function mean(values) {
      const [sums, counts] = [middles.map(() => 0), middles.map(() => 0)];
      values.forEach((value, at) => {
        if (!Number.isFinite(value)) return;
        sums[bins[at]] += value;
        counts[bins[at]] += 1;
      });
      return sums.map((sum, bin) => (counts[bin] * interval >= FULLNESS * span ? sum / counts[bin] : null));
    }
    return { middles, mean };
  }

  return { MONTHS, NAMES, title, card, figure, choices, categories, diagonal, surface, withGaps, binned };
})();
