// The order of the report's ranking, in which each total has its members beneath it.
const Tree = (() => {
  const MOST_UNFOLDED = 20; // a total with more members begins folded

  /** A node for each row. `ranked` orders the places in `areas`. A member of two totals is beneath both. */
  function nodes(areas, ranked) {
    const places = new Map(areas.map(({ name }, at) => [name, at]));
    const ranks = new Map(ranked.map((at, rank) => [at, rank]));
    const membersOf = (at) => areas[at].members.map((name) => places.get(name)).filter((place) => place != null);
    const found = [];
    const seen = new Set();
    function add(at, above) {
      // An archive keeps each area's last settings, which together may go in a circle.
      const members = membersOf(at).filter((place) => place !== at && !above.some((node) => node.at === place));
      const node = { at, above, count: members.length, isFolded: members.length > MOST_UNFOLDED };
      found.push(node);
      seen.add(at);
      for (const member of members.sort((a, b) => ranks.get(a) - ranks.get(b))) add(member, [...above, node]);
    }
    const held = new Set(ranked.flatMap(membersOf));
    for (const at of ranked) if (!held.has(at)) add(at, []);
    for (const at of ranked) if (!seen.has(at)) add(at, []);
    return found;
  }

  return { nodes };
})();
