// The report: a ranking of the areas, and one area at a time in full.
(() => {
  const { DAY, el, table, number, percent, counted, compact, time } = Charts;
  const { NAMES, card, choices } = Plots;
  const { areas, labels, sold, notes, credits, version } = Data.index;
  const [overview, holder] = ["overview", "area"].map((id) => document.getElementById(id));
  const FAULTS = {
    missing: "Readings missing", spike: "Spikes", zero: "False zeros", stuck: "Readings of a stuck meter",
  };
  const NOTICES = {
    duplicate: "Repeated readings", late: "Late readings", revised: "Revised readings",
    too_old: "Readings too old to use", far_future: "Readings far in the future",
  };
  const ranked = [...areas.keys()].sort((a, b) => (areas[b].error ?? -1) - (areas[a].error ?? -1));
  const nodes = Tree.nodes(areas, ranked);
  const rows = new Map(); // by node
  let wanted;

  function showOverview() {
    const errors = ranked.map((at) => areas[at].error).filter(Number.isFinite);
    const meter = (error) => {
      const bar = el("span");
      bar.style.width = `${(100 * error) / errors[0] || 0}%`;
      return el("span", { class: "meter" }, bar);
    };
    const columns = [
      ["Day-ahead error", "error", (error, area) => [percent(error, 2), meter(error ?? 0)]],
      ["Measure", "measure", (measure, area) => (measure ? `${NAMES[area.target]}, ${NAMES[measure]}` : "–")],
      ["Naive", "naive", (error) => percent(error, 2)],
      ["Operator", "operator", (error) => percent(error, 2)],
      ["In band", "coverage", (share) => percent(share)],
      ["Breaches", "breach_rate", (share) => percent(share)],
      ["Cost", "cost", compact],
      ["Faulty readings", "faults", (count) => number(count, 0)],
    ].filter(([, key]) => areas.some((area) => area[key] != null));
    const fold = (node) => {
      const onclick = (event) => {
        event.stopPropagation();
        node.isFolded = !node.isFolded;
        event.target.setAttribute("aria-expanded", !node.isFolded);
        filter();
      };
      return el("button", { class: "link fold", "aria-expanded": String(!node.isFolded), onclick }, counted(node.count, "member"));
    };
    const cells = (node, area = areas[node.at]) => [
      [el("button", { class: "link" }, area.name), node.count > 0 && fold(node)],
      ...columns.map(([, key, show]) => show(area[key], area)),
    ];
    const ranking = table(["Area", ...columns.map(([heading]) => heading)], nodes.map((node) => cells(node)));
    [...ranking.tBodies[0].rows].forEach((row, place) => rows.set(nodes[place], row));
    rows.forEach((row, { at, above }) => {
      row.addEventListener("click", () => (location.hash = `area-${at}`));
      row.classList.toggle("member", above.length > 0);
      row.style.setProperty("--depth", above.length);
    });

    const none = el("p", { class: "muted", hidden: true }, "No area has that in its name.");
    const search = el("input", { type: "search", placeholder: "Find an area", "aria-label": "Find an area", oninput: filter });
    function filter() {
      const text = search.value.trim().toLowerCase();
      rows.forEach((row, { at, above }) => (row.hidden = text ? !areas[at].name.toLowerCase().includes(text) : above.some((total) => total.isFolded)));
      none.hidden = [...rows.values()].some((row) => !row.hidden);
    }
    filter();
    const median = (errors[(errors.length - 1) >> 1] + errors[errors.length >> 1]) / 2;
    const better = areas.filter((area) => area.error != null && area.error < area.naive).length;
    const lead = errors.length ? `The median day-ahead error is ${percent(median, 2)}, and ${better} of the ${errors.length} scored beat the naive. Worst first.` : "None was scored.";
    overview.append(
      el("div", { class: "bar" },
        el("div", {}, el("h2", {}, `${number(areas.length, 0)} areas`), el("p", {}, lead)),
        search),
      el("div", { class: "scroll" }, ranking), none);
    overview.hidden = false;
  }

  function problems({ impossible }, scores) {
    const listed = (counts, label) => Object.entries(counts).map(([name, count]) => [label(name), number(count, 0)]);
    const found = [
      ...Object.entries(scores.targets).flatMap(([target, { faults }]) => listed(faults, (fault) => `${FAULTS[fault] ?? fault} (${NAMES[target]})`)),
      ...listed(impossible, (column) => `Impossible values of ${column}`),
      ...listed(scores.notices, (kind) => NOTICES[kind] ?? kind),
      ...listed(scores.refused, (reason) => `Refused: ${reason}`),
    ];
    return card("data", "The data", `${number(scores.readings, 0)} readings were replayed. Faulty ones were not learnt from, and count only in the figures over all readings.`,
      el("div", { class: "columns" },
        el("div", {}, el("h3", {}, "Problems"), found.length ? table(["Kind", "Count"], found) : el("p", { class: "good" }, "None was found.")),
        notes.length > 0 && el("div", {}, el("h3", {}, "How the files were read"), el("ul", { class: "notes" }, notes.map((note) => el("li", {}, note))))));
  }

  /** The area's time zone, or UTC if this browser does not know it. */
  function zoneOf({ timezone }) {
    try {
      time(0, timezone);
      return timezone;
    } catch {
      return "UTC";
    }
  }

  function showTarget(area, data, target) {
    const { settings, caveats, warnings } = data.scores;
    const [zone, own] = [zoneOf(settings), data.targets[target]];
    const heading = el("h1", {}, area.name);
    if (!own) return holder.replaceChildren(heading, el("p", { class: "note" }, "This area has no readings."), problems(area, data.scores));
    const { times } = own.series;
    const period = Model.period(times);
    const showDay = (start) => {
      period.show(start - DAY, 3 * DAY);
      document.getElementById("forecast").scrollIntoView();
    };
    const view = {
      ...own, target, settings, zone, period, showDay,
      scores: data.scores.targets[target], horizons: data.horizons, parts: data.parts, measure: own.relative ? "mape" : "nmae",
    };
    const facts = [
      NAMES[target], `${time(times[0], zone, "date")} to ${time(times.at(-1), zone, "date")}`,
      area.members.length ? `sum of ${counted(area.members.length, "member")}` : `model ${settings.model}`, `day-ahead gate at ${settings.gate}`, `times in ${zone}`,
    ];
    const targets = Object.fromEntries(Object.keys(labels).filter((name) => data.targets[name]).map((name) => [name, NAMES[name]]));
    const unscored = "Nothing was scored: no reading met a forecast after the warm-up, or after --score-from where that is given. The chart shows the whole replay.";
    const scored = (...sections) => (own.analysis ? sections.map((section) => section(view)) : []);
    const sections = [
      el("div", { class: "bar" },
        el("div", {}, heading, el("p", { class: "muted" }, facts.join(" · "))),
        Object.keys(targets).length > 1 && choices(targets, target, (name) => showTarget(area, data, name))),
      ...scored(Scores.verdict, Scores.headline),
      ...warnings.map((text) => el("p", { class: "note" }, el("strong", {}, "Warning: "), text)),
      ...(own.analysis ? caveats : [unscored]).map((text) => el("p", { class: "note" }, text)),
      Model.forecast(view),
      ...scored(Scores.errors, Scores.calibration, Scores.breaches, Scores.horizons),
      data.parts && !sold.includes(target) && Model.decomposition(view),
      Model.surfaces(view),
      problems(area, data.scores),
    ];
    holder.replaceChildren(...sections.filter(Boolean));
  }

  async function showArea() {
    const asked = Number(/^#area-(\d+)$/.exec(location.hash)?.[1]);
    const at = (wanted = areas[asked] ? asked : nodes[0].at);
    rows.forEach((row, other) => row.setAttribute("aria-current", other.at === at));
    try {
      const data = await Data.area(at);
      if (at !== wanted) return;
      document.title = `${areas[at].name} · Backtest report · gridahead`;
      showTarget(areas[at], data, areas[at].target);
    } catch (error) {
      holder.replaceChildren(el("p", { class: "note" }, `This area cannot be shown. The file may be damaged, or the browser too old. (${error})`));
      throw error;
    }
  }

  document.getElementById("footer").append(`Made by gridahead ${version}. The charts are rounded; forecasts.csv and scores.json hold the exact figures.`);
  document.getElementById("footer").append(...credits.map(([text, link]) => el("div", {}, el("a", { href: link, rel: "noreferrer" }, text))));
  if (areas.length > 1) showOverview();
  addEventListener("hashchange", showArea);
  showArea();
})();
