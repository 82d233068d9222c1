// The score beside its rivals, and against size.

import { counted, figure, inWords, isKnown, keyOf, svg } from "./dom.js";

const along = (low, high, start, end) => (value) =>
  start + ((value - low) / (high - low)) * (end - start);

// Round values that span `values`, about `count` steps apart.
function ticks(values, count) {
  const known = values.filter(isKnown);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const rough = Math.max(high - low, 0.02) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const last = Math.ceil(high / step - 1e-9);
  const first = Math.min(Math.floor(low / step + 1e-9), last - 1);
  return Array.from({ length: last - first + 1 }, (_, n) =>
    Number(((first + n) * step).toPrecision(9)),
  );
}

// A row for each of `rows`, which have a label, a score, and perhaps an interval and people.
export function rivalsChart(rows, chance) {
  const values = rows.flatMap((row) => [
    row.score,
    row.low,
    row.high,
    ...(row.people ?? []).map((p) => p.score),
  ]);
  if (!values.some(isKnown)) return "";
  const marks = ticks([...values, chance], 5);
  const x = along(marks[0], marks.at(-1), 12, 308);
  const bottom = 38 * rows.length;
  const label = rows.map((row) => `${row.label} ${figure(row.score)}`).join(", ");
  const chart = svg("svg", {
    viewBox: `0 0 320 ${bottom + 16}`,
    class: "chart",
    role: "img",
    "aria-label": label,
  });
  for (const mark of marks) {
    const text = mark === chance ? "chance" : String(mark);
    const anchor = mark === chance && mark === marks[0] ? { class: "tick start", x: 0 } : {};
    chart.append(svg("text", { x: x(mark), y: bottom + 12, class: "tick", ...anchor }, text));
  }
  rows.forEach((row, place) => {
    const y = 38 * place + 28;
    const group = svg(
      "g",
      { class: row.kind },
      svg("text", { x: 0, y: y - 14 }, row.label),
      svg("text", { x: 320, y: y - 14, class: "value" }, figure(row.score)),
      svg("path", {
        d: `M12 ${y}H308${marks.map((mark) => `M${x(mark)} ${y - 3}v6`).join("")}`,
        class: "rule",
      }),
    );
    if (isKnown(row.low))
      group.append(svg("path", { d: `M${x(row.low)} ${y}H${x(row.high)}`, class: "interval" }));
    for (const { name, score } of row.people ?? []) {
      const title = svg("title", {}, `${name}: ${figure(score)}`);
      group.append(svg("circle", { cx: x(score), cy: y, r: 3, class: "person" }, title));
    }
    if (isKnown(row.score))
      group.append(svg("path", { d: `M${x(row.score)} ${y - 8}v16`, class: "mean" }));
    chart.append(group);
  });
  return chart;
}

// `curve` has the automatic choice at each size. `take(montage)` is called when a dot is clicked.
export function sizesChart({ curve, tried, wholeCap, current }, take) {
  const montages = [...curve, ...tried];
  if (!montages.length) return "";
  const sizeOf = (montage) => montage.channels.length;
  const largest = Math.max(2, ...montages.map(sizeOf));
  const scores = [wholeCap, ...montages.map((m) => m.score), ...curve.map((m) => m.random)];
  const marks = ticks(scores, 6);
  const logX = along(0, Math.log(largest), 40, 310);
  const x = (size) => logX(Math.log(size));
  const y = along(marks[0], marks.at(-1), 126, 8);
  const label = `The ${counted(tried.length, "montage")} tried so far, by size`;
  const chart = svg("svg", {
    viewBox: "0 0 320 164",
    class: "chart",
    role: "img",
    "aria-label": label,
  });

  for (const mark of marks) {
    chart.append(
      svg("path", { d: `M32 ${y(mark)}H318`, class: "rule" }),
      svg("text", { x: 28, y: y(mark) + 4, class: "tick end" }, String(mark)),
    );
  }
  for (let size = 1; size <= largest; size *= 2) {
    chart.append(svg("text", { x: x(size), y: 141, class: "tick" }, String(size)));
  }

  const line = (kind, points) =>
    svg("polyline", { points: points.join(" "), class: `line ${kind}` });
  const through = (key) => curve.flatMap((point) => [x(sizeOf(point)), y(point[key])]);
  const dot = (kind, cx, cy, ...children) =>
    svg("circle", { cx, cy, r: kind === "current" ? 6 : 3.5, class: `dot ${kind}` }, ...children);
  if (isKnown(wholeCap)) chart.append(line("whole", [32, y(wholeCap), 318, y(wholeCap)]));
  chart.append(line("random", through("random")), line("automatic", through("score")));
  const shown = {
    automatic: curve,
    tried,
    current: tried.filter((one) => keyOf(one) === keyOf(current)),
  };
  for (const [kind, some] of Object.entries(shown)) {
    for (const montage of some) {
      const title = svg("title", {}, `${figure(montage.score)}: ${inWords(montage)}`);
      const mark = dot(kind, x(sizeOf(montage)), y(montage.score), title);
      mark.addEventListener("click", () => take(montage));
      chart.append(mark);
    }
  }

  const key = (text, left) => svg("text", { x: left, y: 161, class: "tick start" }, text);
  const keyLine = (kind, left) => line(kind, [left, 157, left + 16, 157]);
  chart.append(dot("tried", 5, 157), key("tried", 13));
  chart.append(keyLine("automatic", 56), key("automatic", 76));
  chart.append(keyLine("whole", 150), key("whole cap", 170));
  chart.append(keyLine("random", 244), key("random", 264));
  return chart;
}
