// The proof of one finding: its facts, its frames, the entry before and after, and a loop's graph.

function proof(finding) {
  const facts = [["Expected", finding.expected], ["Seen", finding.seen], ["Fault", finding.fault], ["Requirement", finding.requirement], ["Cause", finding.cause], ["Basis", finding.basis]]
    .filter(([, text]) => text)
    .map(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]);
  const beside = [
    finding.cycle.length > 0 && figure(`Routes to ${finding.dest} at ${seconds(finding.time)}`, routingGraph(finding)),
    (finding.before || finding.after) && figure(`The entry of ${finding.node} for ${finding.dest}`, entryTable(finding)),
  ].filter(Boolean);
  return html("div", { class: "proof" },
    facts.length > 0 && html("dl", {}, facts),
    finding.frames.length > 0 && html("figure", { class: "card" }, sequenceChart(finding)),
    beside.length > 0 && html("div", { class: "beside" }, beside));
}

const figure = (caption, content) => html("figure", { class: "card" }, html("h4", {}, caption), content);

function entryTable({ before, after }) {
  const cells = (entry) => entry
    ? [entry.valid ? "valid" : "invalid", entry.sqn + (entry.known ? "" : " (unknown)"), `${entry.hops}`, entry.nextHop]
    : ["–", "–", "–", "–"];
  const [old, now] = [cells(before), cells(after)];
  const changed = (column) => before && after && old[column] !== now[column];
  return html("table", {},
    html("tr", {}, ["", "State", "Number", "Hops", "Next hop"].map((name) => html("th", {}, name))),
    html("tr", {}, html("td", { class: "quiet" }, "Before"), old.map((cell) => html("td", {}, cell))),
    html("tr", {}, html("td", { class: "quiet" }, "After"),
      now.map((cell, column) => html("td", { class: changed(column) ? "changed" : "" }, cell))));
}

// One lane a node and one row a frame. It is HTML, so that long notes wrap.
function sequenceChart(finding) {
  const named = finding.frames.flatMap((frame) => [frame.from, frame.to, frame.heardBy]);
  const actors = [...new Set([finding.node, ...named])].filter((name) => /^\d/.test(name)).sort(byAddress);
  const lane = Math.max(96, 22 + 7.3 * Math.max(...actors.map((actor) => actor.length)));
  const x = (actor) => (actors.indexOf(actor) + 0.5) * lane;
  const at = (left, kind, ...children) => html("span", { class: kind, style: `left:${left}px` }, children);

  const arrow = (from, to, kind) => html("span", {
    class: `arrow ${kind} ${to > from ? "rightward" : "leftward"}`,
    style: `left:${Math.min(from, to)}px;width:${Math.abs(to - from)}px`,
  });
  const flight = (frame) => {
    const kind = frame.to === "*" ? "broadcast" : "";
    const [sender, receiver] = [frame.from, actors.includes(frame.to) ? frame.to : frame.heardBy];
    const type = frame.packet.split(/[ :]/)[0];
    const stub = 0.44 * lane;
    if (!actors.includes(sender)) {
      const to = x(receiver || finding.node);
      return [arrow(to - stub, to, kind), at(to - stub / 2, "type", type)];
    }
    const from = x(sender);
    const ends = receiver && receiver !== sender ? [x(receiver)] : kind ? [from + stub, from - stub] : [from + stub];
    return [ends.map((to) => arrow(from, to, kind)), at(from, "sender"), at((from + ends[0]) / 2, "type", type)];
  };

  const heads = actors.map((actor) =>
    html("code", { class: actor === finding.node ? "actor subject" : "actor", style: `left:${x(actor)}px` }, actor));
  return html("div", { class: "sequence", style: `--lanes:${actors.length * lane}px` },
    html("div", { class: "step" }, html("h4", {}, "Frames"), html("div", { class: "lanes" }, heads)),
    finding.frames.map((frame) => html("div", { class: frame.where === finding.where ? "step decisive" : "step" },
      html("div", {}, html("code", {}, frame.where), html("small", {}, seconds(frame.time))),
      html("div", { class: "lanes" }, actors.map((actor) => at(x(actor), "lifeline")), flight(frame)),
      html("div", {}, html("code", {}, frame.packet), frame.note && html("small", {}, frame.note)))));
}

// The cycle, the destination and any dead ends stand in the top row. Every other node hangs below its next hop.
function routingGraph({ cycle, dest, routes }) {
  const nextHop = new Map(routes);
  const deadEnds = routes.map(([, hop]) => hop).filter((hop) => !nextHop.has(hop));
  const roots = [...new Set([...cycle, dest, ...deadEnds])];
  const box = 20 + 7.3 * Math.max(3, ...[...roots, ...nextHop.keys()].map((name) => name.length));
  const [column, row, top, half] = [box + 14, 52, 54, 12];

  const places = new Map();
  let width = 0;
  const place = (node, depth) => {
    const feeders = routes.filter(([, hop]) => hop === node).map(([feeder]) => place(feeder, depth + 1));
    const x = feeders.length ? (feeders[0] + feeders.at(-1)) / 2 : (width += column) - column / 2;
    places.set(node, { x, y: top + depth * row });
    return x;
  };
  roots.forEach((root, index) => {
    if (index > 0) width += 36;
    place(root, 0);
  });

  // An arrow whose head points away from `via`.
  const edge = (path, via, to) => {
    const angle = (Math.atan2(to.y - via.y, to.x - via.x) * 180) / Math.PI;
    return [svg("path", { class: "edge", d: path }),
      svg("path", { class: "head", d: "M2 0l-9 -4.5v9z", transform: `translate(${to.x} ${to.y}) rotate(${angle})` })];
  };
  const straight = (from, to) => edge(`M${from.x} ${from.y}L${to.x} ${to.y}`, from, to);
  const feeding = routes.filter(([node]) => places.has(node)).map(([node, hop]) => {
    const [from, to] = [places.get(node), places.get(hop)];
    const aside = Math.max(-box / 2.6, Math.min(box / 2.6, (from.x - to.x) / 6));
    return straight({ x: from.x, y: from.y - half }, { x: to.x + aside, y: to.y + half + 3 });
  });
  const circling = cycle.map((node, index) => {
    const [from, to] = [places.get(node), places.get(cycle[(index + 1) % cycle.length])];
    if (to.x > from.x) return straight({ x: from.x + box / 2, y: top }, { x: to.x - box / 2 - 3, y: top });
    const [start, end] = [{ x: from.x + 8, y: top - half }, { x: to.x - 8, y: top - half - 3 }];
    return edge(`M${start.x} ${start.y}C${start.x} 4 ${end.x} 4 ${end.x} ${end.y}`, { x: end.x + 6, y: 4 }, end);
  });
  const boxes = [...places].map(([node, { x, y }]) =>
    svg("g", { class: cycle.includes(node) ? "cycle" : node === dest ? "destination" : "" },
      svg("rect", { x: x - box / 2, y: y - half, width: box, height: 2 * half, rx: 6 }),
      svg("text", { x, y: y + 4 }, node),
      y === top && !cycle.includes(node) &&
        svg("text", { class: "caption", x, y: y - half - 6 }, node === dest ? "destination" : "no sure route")));

  const height = Math.max(...[...places.values()].map(({ y }) => y)) + half + 14;
  const label = `${[...cycle, cycle[0]].join(" to ")} is a cycle`;
  return svg("svg", { class: "graph", width: width + 24, viewBox: `-12 0 ${width + 24} ${height}`, role: "img", "aria-label": label },
    feeding, svg("g", { class: "cycle" }, circling), boxes);
}
