// The live page's card of alerts: those that are open now, or all of one day.
"use strict";

const AlertList = (() => {
  const { el, megawatts, time } = Charts;
  const UNKEPT = { none: "Past alerts need an archive.", away: "Past alerts will show when the archive is back." };

  const isFiring = (alert) => alert.state === "firing";
  const note = (text, tone) => el("li", { class: `none ${tone}` }, text);
  const badge = (kind, open = true) =>
    el("span", { class: `badge ${!open ? "over" : kind === "breach" ? "bad" : "warn"}` }, kind);

  /** In a total, those that add most to the miss. Sorted here, since names like 7 reorder an object. */
  function members(alert) {
    const named = Object.entries(alert.members ?? {}).sort(([, a], [, b]) => b - a);
    const link = (area) => el("a", { href: Place.fragment({ area, day: Place.read().day }) }, el("bdi", {}, area));
    return named.length > 0 && el("small", { class: "members" }, "Most from ", named.map(([area, mw], at) => [at > 0 && ", ", link(area), ` ${megawatts(mw)}`]));
  }

  function item(alert, status, when) {
    const revised = isFiring(alert) && alert.revision > 0 && "revised for a new position";
    const details = [status, alert.time && when(Date.parse(alert.time) / 1000), revised].filter(Boolean);
    const text = el("span", { class: !isFiring(alert) && "muted" }, Words.alert(alert), members(alert), el("small", {}, details.join(" · ")));
    return el("li", {}, badge(alert.kind, isFiring(alert)), text);
  }

  function present(area, target) {
    const subject = (it) => String([it.target, it.kind, it.side ?? it.input]);
    const sent = new Set(area.alerts.map(subject));
    // The state knows of open alerts that another worker sent, though not their figures.
    const others = area.firing
      .filter((spell) => !sent.has(String(spell)))
      .map(([target, kind, side]) => ({ target, kind, side, input: side, state: "firing" }));
    const alerts = [...area.alerts, ...others].filter((it) => it.target === target);
    alerts.sort((a, b) => isFiring(b) - isFiring(a) || (b.time ?? "").localeCompare(a.time ?? ""));
    const when = (seconds) => time(seconds, area.zone, "moment");
    const calm = alerts.some(isFiring) ? [] : [note("None is open.", "good")];
    // A risk can outlast the interval that it named, for which it is then too late to trade.
    const isLate = (it) => it.kind === "risk" && Date.parse(it.time) / 1000 <= area.now;
    const open = (it) => (isLate(it) ? item({ ...it, mw: null, time: it.since }, "Open since", when) : item(it, "Open", when));
    return [...calm, ...alerts.map((it) => (isFiring(it) ? open(it) : item(it, "Resolved", when)))];
  }

  function ofDay(area, target) {
    if (area.archive in UNKEPT) return [note(UNKEPT[area.archive], "muted")];
    const alerts = area.alerts.filter((it) => it.target === target);
    // Where the clocks go back, only the offset tells two hours apart.
    const when = (seconds) => time(seconds, area.zone, area.hours > 24 ? "offset" : "clock");
    if (!alerts.length) return [note("The archive has none for this day.", "muted")];
    return alerts.map((it) => item(it, isFiring(it) ? "Raised" : "Resolved", when));
  }

  function draw(area, target) {
    document.getElementById("alerts").replaceChildren(...(area.day ? ofDay : present)(area, target));
  }

  return { badge, draw };
})();
