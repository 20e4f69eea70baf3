// The live page's day picker. A day is a date in the area's zone, as YYYY-MM-DD.
"use strict";

const DayPicker = (() => {
  const $ = (id) => document.getElementById(id);
  let shown = {};
  let written = null; // what the field was last set to, so that an update undoes no typing

  // Counted in UTC, where every day has 24 hours.
  const shifted = (day, days) => new Date(Date.parse(day) + days * 86400e3).toISOString().slice(0, 10);

  function step(days) {
    // From the URL, which quick clicks put ahead of what is drawn.
    const { day } = Place.read();
    const next = shifted(Date.parse(day) ? day : (shown.day ?? shown.today), days);
    if (next >= $("day").min && next <= $("day").max) Place.go({ day: next });
  }

  /** Takes an answer of /live/area or /live/day. */
  function show({ day, today }) {
    shown = { day, today };
    const tomorrow = shifted(today, 1);
    if ($("day").max !== tomorrow) $("day").max = tomorrow;
    if (written !== day && $("day").value !== (day ?? "")) $("day").value = day ?? "";
    written = day;
    $("next").disabled = day >= tomorrow;
    $("now").setAttribute("aria-pressed", !day);
  }

  $("previous").addEventListener("click", () => step(-1));
  $("next").addEventListener("click", () => step(1));
  $("now").addEventListener("click", () => Place.go({ day: null }));
  // A year that is half typed is out of range.
  $("day").addEventListener("change", ({ target }) => target.value && target.validity.valid && Place.go({ day: target.value }));

  return { show };
})();
