// Which area, day and target the live page shows. The URL's fragment is their only home.
"use strict";

const Place = (() => {
  const read = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const fragment = (place) => `#${new URLSearchParams(Object.entries(place).filter(([, value]) => value))}`;
  const go = (changes) => location.assign(fragment({ ...read(), ...changes }));
  /** As `go`, with no step for the Back button. */
  const amend = (changes) => location.replace(fragment({ ...read(), ...changes }));

  return { read, fragment, go, amend };
})();
