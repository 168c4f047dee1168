// Lists the findings that pass the filters, a few at a time. src/report/html/data.rs writes the rows.

const data = JSON.parse(document.getElementById("data").textContent);
const text = (place) => data.texts[place];
const locate = ([time, file, frame]) => ({ time, where: (data.files[file] ?? "frame ") + frame });
const timeOf = ([[time]]) => time;
const involves = ([, [node], , , cycle], name) => text(node) === name || cycle.some((member) => text(member) === name);

function unpack([place, texts, entries, frames, cycle, routes]) {
  const [node, dest, message, expected, seen, fault, requirement, cause, basis] = texts.map(text);
  const [before, after] = entries.map((entry) =>
    entry && { sqn: entry[0], known: entry[1], valid: entry[2], hops: entry[3], nextHop: text(entry[4]) });
  return {
    ...locate(place), node, dest, message, expected, seen, fault, requirement, cause, basis, before, after,
    cycle: cycle.map(text),
    routes: routes.map((route) => route.map(text)),
    frames: frames.map(([place, texts]) => {
      const [from, to, heardBy, packet, note] = texts.map(text);
      return { ...locate(place), from, to, heardBy, packet, note };
    }),
  };
}

// Draws the `first` few items into `list`, and `step` more each time that `button` is pressed.
function paginate(list, button, items, draw, first, step) {
  const extend = (more) => {
    const from = list.childElementCount;
    list.append(...items.slice(from, from + more).map((item, index) => draw(item, from + index)));
    const left = items.length - list.childElementCount;
    button.hidden = left === 0;
    button.textContent = left > step ? `Show ${step} of ${number(left)} more` : `Show ${left} more`;
  };
  list.replaceChildren();
  button.onclick = () => extend(step);
  extend(first);
}

function findingRow(row, open) {
  const finding = unpack(row);
  const details = html("details", { "data-node": finding.node }, html("summary", {},
    html("code", { class: "when" }, seconds(finding.time)),
    html("span", { class: "message" }, finding.message),
    html("code", { class: "where" }, finding.where)));
  const prove = () => details.childElementCount === 1 && details.append(proof(finding));
  details.addEventListener("toggle", prove);
  details.open = open;
  if (open) prove();
  return details;
}

const groups = [...document.querySelectorAll(".group")].map((element, index) => ({
  element,
  rows: data.groups[index],
  kind: ["hazard", "divergence", "notice"].find((kind) => element.classList.contains(kind)),
}));

function showFindings(rule, node) {
  const lanes = new Map();
  let [shown, all] = [0, 0];
  groups.forEach(({ element, rows, kind }, index) => {
    const passing = rule && +rule !== index ? [] : node ? rows.filter((row) => involves(row, node)) : rows;
    const worked = Boolean(rule) || kind === "hazard" || kind === "divergence";
    paginate(element.querySelector(".rows"), element.querySelector(".more"), passing,
      (row, position) => findingRow(row, worked && position === 0), rule ? 50 : 4, 100);
    element.hidden = passing.length === 0;
    element.querySelector(".count").textContent =
      passing.length === rows.length ? number(rows.length) : `${number(passing.length)} of ${number(rows.length)}`;
    if (kind) lanes.set(kind, (lanes.get(kind) ?? []).concat(passing.map(timeOf)));
    shown += passing.length;
    all += rows.length;
  });
  document.getElementById("timeline").replaceChildren(timeline(data, [...lanes]));
  document.getElementById("nothing").hidden = shown > 0;
  if (all > 0) document.getElementById("shown").value = `${number(shown)} of ${number(all)}`;
}

// The destinations with the most decreases come first.
function showNumbers() {
  const panels = new Map(data.numbers.map(([dest, points]) => [dest, { dest, points, falls: [] }]));
  const decreases = groups.filter(({ element, kind }) => element.dataset.rule === "sqn-decrease" && kind !== "notice");
  for (const row of decreases.flatMap((group) => group.rows)) {
    const dest = text(row[1][1]);
    if (!panels.has(dest)) panels.set(dest, { dest, points: [], falls: [] });
    panels.get(dest).falls.push(row);
  }
  const section = document.getElementById("numbers");
  section.hidden = panels.size === 0;
  paginate(section.querySelector(".panels"), section.querySelector(".more"),
    [...panels.values()].sort((a, b) => b.falls.length - a.falls.length),
    ({ dest, points, falls }) => numberPanel(data, dest, points, falls.map(unpack)), 6, 30);
}

const filters = document.getElementById("filters");
if (filters) {
  const { rule, node } = filters.elements;
  for (const name of data.nodes) node.append(html("option", {}, name));
  filters.addEventListener("change", () => showFindings(rule.value, node.value));
}
showFindings("", "");
showNumbers();
