// Everything around the head. `design` is the server's, and `known` the answers for its montage.

import { rivalsChart } from "./charts.js";
import {
  brief,
  byId,
  counted,
  figure,
  html,
  interval,
  inWords,
  keyOf,
  signed,
  table,
} from "./dom.js";
import { smallHead } from "./head.js";

const DECODERS = new Map([
  ["lda", "Linear decoder"],
  ["ridge", "Linear decoder"],
  ["blend", "Blend"],
]);

export function showStudy(study) {
  const origin = study.is_simulated ? "Simulated EEG. " : "";
  byId("description").textContent = `${origin}Working with ${study.description}`;
  for (const name of document.querySelectorAll(".score-name")) name.textContent = study.score_name;
  byId("sealing").textContent = study.sealing;
  byId("method").textContent = study.method.join(" ");
  byId("cautions").append(...study.cautions.map((text) => html("li", { class: "caution" }, text)));
  byId("headset").append(...study.headsets.map(({ name }) => html("option", {}, name)));
  byId("headsets").hidden = !study.headsets.length;
  byId("test").hidden = !study.is_sealed;
  byId("nested").hidden = study.is_sealed;
  byId("program").hidden = !study.has_labels;
  for (const button of document.querySelectorAll(".labelled")) button.hidden = !study.has_labels;
}

export function showDesign(study, design) {
  const { montage, held, broken } = design;
  byId("undo").disabled = !design.can_undo;
  byId("redo").disabled = !design.can_redo;
  byId("swap").hidden = byId("release").hidden = !held;
  byId("broken").hidden = !broken.length;
  byId("broken").textContent = `This montage breaks a constraint: ${broken.join(", ")}.`;
  const facts = [
    ["Channels", String(montage.channels.length)],
    ["Cost", brief(montage.cost)],
    ["Set-up", montage.minutes ?? "–"],
    ["Reference", montage.reference ?? study.reference],
  ];
  byId("facts").replaceChildren(
    ...facts.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );
  showTests(design);
}

// While a score is awaited the last one stays, dimmed, so that the page does not jump.
export function showScore(study, { montage }, { score, rivals, failed }) {
  const isAwaited = !score && !failed;
  byId("score").setAttribute("aria-busy", isAwaited);
  byId("rivals").setAttribute("aria-busy", !rivals && !failed);
  if (isAwaited) return;
  let remark = failed ? "Not scored." : "Keep an electrode to begin.";
  if (score?.people) remark = interval(score);
  const text = `${figure(score?.score)} ${remark}`;
  if (byId("score").textContent !== text) {
    byId("score").replaceChildren(
      html("b", {}, figure(score?.score)),
      " ",
      html("span", {}, remark),
    );
  }

  const people = score?.people ?? [];
  const size = counted(montage.channels.length, "channel");
  if (rivals || failed) {
    const rows = [
      {
        kind: "own",
        label: people.length ? "This montage, with a dot for each person" : "This montage",
        ...score,
      },
      { kind: "rival", label: "Whole cap", ...rivals?.whole_cap },
      { kind: "rival", label: `Random montages of ${size}`, score: rivals?.random },
    ];
    byId("rivals").replaceChildren(rivalsChart(rows, study.chance));
  }
  byId("people-list").hidden = !people.length;
  byId("people").replaceChildren(
    ...table(people.map((person) => [person.name, figure(person.score)])),
  );
}

export function showComparison(study, { montage, held }, { score, difference }) {
  if (!held) {
    const advice = "Hold this montage, and change the one on the head. The two then appear here.";
    byId("comparison").replaceChildren(html("p", { class: "soft" }, advice));
    return;
  }
  const side = (title, own, other, estimate) => {
    const only = own.channels.filter((name) => !other.channels.includes(name));
    const rows = [
      [study.score_name, figure(estimate?.score)],
      ["Channels", String(own.channels.length)],
      ["Cost, set-up", `${brief(own.cost)}, ${own.minutes ?? "–"}`],
      ["Reference", own.reference ?? study.reference],
      ["Only here", only.join(", ") || "–"],
    ];
    const picture = smallHead(study, own, other);
    return html("div", {}, picture, html("table", {}, html("caption", {}, title), ...table(rows)));
  };
  const sides = [
    side("Held", held, montage, difference?.held),
    side("On the head", montage, held, score),
  ];
  const gap = difference
    ? `${signed(difference.difference)} (${interval(difference, signed)})`
    : "–";
  byId("comparison").replaceChildren(
    html("div", { class: "sides" }, ...sides),
    html("p", {}, `On the head, against the held one: ${gap}`),
  );
}

let shownTests;

function showTests({ montage, tests, nested, times_tested: timesTested }) {
  byId("times-tested").textContent = byId("test").hidden ? "" : timesTested;
  const entries = tests.map((test, place) => {
    const which = keyOf(test) === keyOf(montage) ? "this montage" : "another montage";
    return [`Test ${place + 1}, of ${which}`, test];
  });
  if (nested) entries.push(["The automatic choice, made again without each test person", nested]);
  // A screen reader would read them out again at each click.
  if (shownTests === JSON.stringify(entries)) return;
  shownTests = JSON.stringify(entries);
  byId("tests").replaceChildren(
    ...entries.reverse().map(([title, test], place) => {
      const rows = test.scores.map((score) => [
        DECODERS.get(score.decoder) ?? score.decoder,
        html("b", {}, figure(score.score)),
        interval(score),
      ]);
      return html(
        "details",
        place ? {} : { open: "" },
        html("summary", {}, title),
        html("table", {}, ...table(rows)),
        html("p", {}, test.verdict),
        html("p", { class: "soft" }, inWords(test)),
      );
    }),
  );
}
