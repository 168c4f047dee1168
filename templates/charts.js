// Charts over the time of the run.

// A scale from times to `left`..`right`, and its axis at height `y` with about `ticks` labels.
function timeAxis({ start, end }, left, right, y, ticks) {
  const span = Math.max(end - start, 0.001);
  const x = (time) => left + Math.min(1, Math.max(0, (time - start) / span)) * (right - left);
  const power = 10 ** Math.floor(Math.log10(span / ticks));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= span / ticks);
  const labels = [];
  for (let tick = Math.ceil(start / step); tick * step <= start + span; tick++) {
    const at = x(tick * step);
    labels.push(svg("path", { class: "axis", d: `M${at} ${y}v4` }),
      svg("text", { x: at, y: y + 15, "text-anchor": "middle" }, `${+(tick * step).toFixed(4)} s`));
  }
  return { x, axis: [svg("path", { class: "axis", d: `M${left} ${y}H${right}` }), labels] };
}

// `lanes` holds a kind of finding and the times at which one was found.
function timeline(data, lanes) {
  const [left, right, laneHeight] = [84, 1050, 15];
  const floor = lanes.length * laneHeight + 30;
  const { x, axis } = timeAxis(data, left, right, floor, 12);
  const name = (text, y) => svg("text", { x: 0, y }, text);

  const [first, width, bins] = data.traffic ?? [0, 0, []];
  const busiest = Math.max(1, ...bins);
  const volume = bins.map((count, bin) => {
    const [from, to] = [x(first + bin * width), x(first + (bin + 1) * width)];
    const height = count && Math.max(1, (26 * count) / busiest);
    return svg("rect", { class: "volume", x: from, y: floor - height, width: Math.max(1, to - from - 1), height },
      svg("title", {}, `${plural(count, "transmission")} from ${seconds(first + bin * width)}`));
  });
  const marks = lanes.map(([kind, times], lane) => {
    // One mark a pixel, however many findings fall on it.
    const pixels = new Set(times.map((time) => Math.round(x(time))));
    return svg("g", { class: kind }, name(`${kind}s`, lane * laneHeight + 11),
      [...pixels].map((at) => svg("rect", { class: "mark", x: at - 1.5, y: lane * laneHeight + 2, width: 3, height: 11, rx: 1 })));
  });
  return svg("svg", { viewBox: `0 0 1070 ${floor + 20}`, role: "img", "aria-label": "Findings and traffic over time" },
    marks, name("traffic", floor - 6), volume, axis);
}

// `points` holds times and numbers; `falls` holds the findings in which an entry for `dest` went down.
function numberPanel(data, dest, points, falls) {
  const moves = falls.filter((fall) => fall.before && fall.after);
  // Heights are signed distances from the first number, so that a rollover is a rise.
  const base = points[0]?.[1] ?? moves[0]?.before.sqn ?? 0;
  const offset = (sqn) => (sqn - base) | 0;
  const offsets = [base, ...points.map(([, sqn]) => sqn)].concat(moves.flatMap((f) => [f.before.sqn, f.after.sqn])).map(offset);
  const [low, high] = [offsets.reduce((a, b) => Math.min(a, b)), offsets.reduce((a, b) => Math.max(a, b))];
  const y = (sqn) => (high === low ? 44 : 76 - (66 * (offset(sqn) - low)) / (high - low));
  const levels = [...new Set([low, high])].map((level) => (base + level) >>> 0);
  const left = 10 + 6.4 * Math.max(2, ...levels.map((sqn) => `${sqn}`.length));
  const { x, axis } = timeAxis(data, left, 322, 86, 5);

  const steps = points.map(([time, sqn], index) => (index ? `H${x(time)}V${y(sqn)}` : `M${x(time)} ${y(sqn)}`));
  const marks = [...new Map(falls.map((fall) => [Math.round(x(fall.time)), fall]))].map(([at, fall]) => {
    const [from, to] = fall.before && fall.after ? [y(fall.before.sqn), y(fall.after.sqn)] : [10, 76];
    return svg("path", { class: "fall", d: `M${at} ${from}V${to}l-3.5 -6h7l-3.5 6` },
      svg("title", {}, `${seconds(fall.time)}: ${fall.message}`));
  });
  return html("figure", { class: "card panel" },
    html("figcaption", {}, html("code", {}, dest.includes(".") ? dest : `node ${dest}`), falls.length > 0 && html("b", { class: "fall" }, plural(falls.length, "decrease"))),
    svg("svg", { viewBox: "0 0 336 106", role: "img", "aria-label": `The sequence number of ${dest} over time` },
      levels.map((sqn) => svg("text", { x: left - 7, y: y(sqn) + 4, "text-anchor": "end" }, sqn)),
      axis, steps.length > 0 && svg("path", { class: "series", d: `${steps.join("")}H322` }), marks));
}
