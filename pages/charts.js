// What the report and the live page draw with. Data only ever becomes text nodes, never markup.
"use strict";

const Charts = (() => {
  const FONT = "12px system-ui, sans-serif";
  const DAY = 86400;
  const plots = new Map(); // by the element that each one fills
  const resizer = new ResizeObserver((entries) => entries.forEach(({ target }) => fit(target)));

  /** An element. `attributes` may hold handlers, as `onclick`; null and false are left out. */
  function el(tag, attributes = {}, ...children) {
    const node = document.createElement(tag);
    const given = (value) => value != null && value !== false;
    for (const [name, value] of Object.entries(attributes)) {
      if (typeof value === "function") node.addEventListener(name.slice(2), value);
      else if (given(value)) node.setAttribute(name, value);
    }
    node.append(...children.flat(Infinity).filter(given));
    return node;
  }

  function tile(label, value, detail) {
    const parts = Object.entries({ label, value, detail });
    return el("div", { class: "tile" }, parts.map(([name, text]) => el("div", { class: name }, text)));
  }

  /** The engine's `labels` of the targets, as each stands on its own. */
  const capitalised = (labels) => Object.fromEntries(Object.entries(labels).map(([name, text]) => [name, text[0].toUpperCase() + text.slice(1)]));

  function table(headings, rows) {
    const row = (tag, cells) => el("tr", {}, cells.map((cell) => el(tag, {}, cell)));
    const body = el("tbody", {}, rows.map((cells) => row("td", cells)));
    return el("table", { class: "figures" }, el("thead", {}, row("th", headings)), body);
  }

  /** `digits` decimals; by default, as many as show three figures. A missing value is a dash. */
  function number(value, digits) {
    if (!Number.isFinite(value)) return "–";
    digits ??= value ? Math.min(6, Math.max(0, 2 - Math.floor(Math.log10(Math.abs(value))))) : 0;
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    return (Number(value.toFixed(digits)) || 0).toLocaleString("en-US", options).replace("-", "−");
  }

  const withUnit = (text, unit) => (text === "–" ? text : text + unit);
  const percent = (value, digits = 1) => withUnit(number(value, digits), "%");
  const megawatts = (value) => withUnit(number(value), " MW");
  const counted = (count, noun) => `${number(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
  /** A setting that is a share, with no more decimals than it has: 0.025 is 2.5%. */
  const share = (value) => `${Number((100 * value).toPrecision(3))}%`;
  const compact = (value) =>
    Number.isFinite(value)
      ? value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 }).replace("-", "−")
      : "–";

  const FORMS = {
    full: { weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" },
    date: { day: "numeric", month: "short", year: "numeric" },
    weekday: { weekday: "short", day: "numeric", month: "short", year: "numeric" },
    day: { weekday: "short", day: "numeric", month: "short" },
    moment: { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" },
    month: { month: "short", year: "numeric" },
    clock: { hour: "2-digit", minute: "2-digit" },
    offset: { hour: "2-digit", minute: "2-digit", timeZoneName: "shortOffset" },
  };
  const formats = new Map();

  /** Seconds since the Unix epoch, in an IANA time zone, in one of FORMS. */
  function time(seconds, zone, form = "full") {
    const key = `${zone} ${form}`;
    if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-GB", { ...FORMS[form], timeZone: zone }));
    return formats.get(key).format(seconds * 1000);
  }

  /** A colour of style.css by its name, such as "dam", or one written as #rrggbb. */
  function colour(name, opacity = 1) {
    const hex = name[0] === "#" ? name : getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
    return hex.trim() + Math.round(255 * opacity).toString(16).padStart(2, "0");
  }

  function axis(options = {}) {
    const grid = { stroke: colour("rule"), width: 1 };
    return { stroke: colour("muted"), font: FONT, labelFont: FONT, grid, ticks: { show: false }, ...options };
  }

  function valueAxis(label) {
    const values = (_, ticks) => ticks.map((tick) => tick.toLocaleString("en-US", { maximumSignificantDigits: 6 }).replace("-", "−"));
    return axis({ label, labelSize: 16, size: 58, values });
  }

  function timeAxis(zone) {
    const label = (tick, step) => {
      const clock = time(tick, zone, "clock");
      return step < DAY && clock !== "00:00" ? clock : time(tick, zone, step < 28 * DAY ? "day" : "month");
    };
    return axis({ space: 84, size: 30, values: (_, ticks, __, ___, step) => ticks.map((tick) => label(tick, step)) });
  }

  /** Options for a narrow chart. `label` takes a time, and ticks are one of `steps` seconds apart. */
  function narrow(scales, unit, steps, label) {
    const x = axis({ space: 44, size: 26, incrs: steps, values: (_, ticks) => ticks.map(label) });
    const values = (_, ticks) => ticks.map((tick) => compact(tick) + unit);
    return { scales, axes: [x, axis({ size: 44, space: 24, values })], padding: [8, 14, 0, 0] };
  }

  function fit(holder) {
    const plot = plots.get(holder);
    const width = holder.clientWidth;
    if (plot && width && width !== plot.width) plot.setSize({ width, height: plot.height });
  }

  /** A uPlot that takes the place of any other in `holder`, and follows its width. */
  function plot(holder, options, data) {
    for (const [other, old] of plots) {
      if (other !== holder && other.isConnected) continue;
      old.destroy();
      plots.delete(other);
      resizer.unobserve(other);
    }
    holder.classList.add("chart");
    const markers = { width: 0, fill: (u, i) => u.series[i].swatch };
    const made = new uPlot({ width: holder.clientWidth || 600, height: 300, legend: { markers }, ...options }, data, holder);
    plots.set(holder, made);
    resizer.observe(holder);
    return made;
  }

  const gapped = (values) => Array.from(values, (value) => (Number.isFinite(value) ? value : null));

  /**
   * Lines over bands, against `times` in seconds. Returns the uPlot. `holder` must be in the page.
   * A line is {label, values, colour, width?, dash?, series?}; a band is {label, low, high, colour,
   * opacity?}. NaN and null are gaps. `series` and `options` go to uPlot as they are.
   */
  function timeChart(holder, { times, zone, lines, bands = [], unit = "MW", height = 300, options = {} }) {
    const points = { show: false };
    const series = [{ value: (_, at) => (at == null ? "" : time(at, zone)) }];
    const data = [Array.from(times)];
    const fills = bands.map((band) => {
      const fill = colour(band.colour, band.opacity ?? 0.16);
      const value = (_, high, __, i) => (high == null ? "" : `${number(band.low[i])} to ${number(high)}`);
      const edge = { label: band.label, stroke: fill, swatch: fill, width: 0, points };
      series.push({ ...edge, value }, { ...edge, class: "unlisted" });
      data.push(gapped(band.high), gapped(band.low));
      return { series: [data.length - 2, data.length - 1], fill };
    });
    for (const { label, values, dash, width = 1.6, ...line } of lines) {
      const stroke = colour(line.colour);
      const value = (_, at) => (at == null ? "" : number(at));
      series.push({ label, stroke, swatch: stroke, width, dash, points, value, ...line.series });
      data.push(gapped(values));
    }
    const tzDate = (seconds) => uPlot.tzDate(new Date(seconds * 1000), zone);
    const axes = [timeAxis(zone), valueAxis(unit)];
    const cursor = { y: false, points: { size: 6 } };
    return plot(holder, { height, series, bands: fills, tzDate, axes, cursor, ...options }, data);
  }

  const fitAll = () => plots.forEach((_, holder) => fit(holder));

  return { DAY, el, capitalised, tile, table, number, percent, megawatts, counted, share, compact, time, colour, axis, valueAxis, narrow, plot, timeChart, fitAll };
})();
