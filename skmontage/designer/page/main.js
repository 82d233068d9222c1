// The server holds the design. This page sends it changes, in order, and asks about the result.

import { sizesChart } from "./charts.js";
import { brief, byId, html, keyOf, worn } from "./dom.js";
import { Head } from "./head.js";
import { showComparison, showDesign, showScore, showStudy } from "./panels.js";
import { cancel, get, post, send, withProgress } from "./server.js";

const HINTS = {
  toggle: "Click an electrode to keep it, and again to drop it.",
  pin: "Click an electrode that must stay, whatever is chosen for you. Click again to unpin it.",
  forbid: "Click a site that cannot be used. Click again to allow it.",
  reference:
    "Click the electrode to measure the others against. Click again for the recording's own.",
  cost: "Click an electrode to set its cost. The sliders prefer cheap ones.",
};
const TOOL_KEYS = new Map([
  ["p", "pin"],
  ["f", "forbid"],
  ["r", "reference"],
  ["c", "cost"],
]);

let study;
let design;
let head;
let known = {}; // the answers about the montage that is shown
let sizes = { curve: [], tried: [] };
let curveKey;
let asking = new AbortController();
let changes = Promise.resolve();

const tool = () => document.querySelector("[name=tool]:checked").value;

function say(text, kind = "error") {
  byId("message").hidden = !text;
  byId("message").className = kind;
  byId("message-text").textContent = text;
}

function complain(error) {
  if (error instanceof Error && error.name !== "AbortError") say(error.message);
}

// Each change waits for those before it. `work` gives the new design, if there is one.
function change(work) {
  changes = changes.then(async () => {
    asking.abort();
    say("");
    try {
      design = (await work()) ?? design;
    } catch (error) {
      complain(error);
    }
    refresh();
  });
  return changes;
}

const edit = (name, content) => change(() => post(`edit/${name}`, content));

const slowly = (title, work) => withProgress(title, new AbortController(), work);

const task = (name, title, content) =>
  change(() => slowly(title, (signal) => post(`task/${name}`, content, signal)));

function refresh() {
  if (!design) return;
  const key = keyOf(design.montage);
  const heldKey = design.held && keyOf(design.held);
  // Answers go into the object that asked for them, so a late one cannot reach a newer montage.
  if (known.key !== key) known = { key };
  if (known.heldKey !== heldKey) Object.assign(known, { heldKey, difference: undefined });
  known.failed = false;
  if (!sliding) showSliders(design.montage);
  showDesign(study, design);
  showAnswers();

  asking = new AbortController();
  const [answers, { signal }] = [known, asking];
  askInTurn(design, answers, asking).catch((error) => {
    if (signal !== asking.signal) return;
    complain(error);
    // Unless a change is on its way, nothing will follow.
    answers.failed = !signal.aborted || signal.reason === "cancelled";
    showAnswers();
  });
}

// The most urgent first. Any change aborts the rest.
async function askInTurn({ montage, held }, answers, controller) {
  const ask = async (name, title, content) => {
    const answer = await withProgress(title, controller, (signal) =>
      post(`ask/${name}`, content, signal),
    );
    controller.signal.throwIfAborted();
    return answer;
  };
  answers.score ??= await ask("score", "This montage", worn(montage));
  showScore(study, design, known);
  showComparison(study, design, known);
  answers.changes ??= await ask("changes", "Each electrode", worn(montage));
  showHead();
  answers.rivals ??= await ask("rivals", "The alternatives", worn(montage));
  showScore(study, design, known);
  if (held && montage.channels.length) {
    answers.difference ??= await ask("difference", "The held montage", { montage, held });
    showComparison(study, design, known);
  }
  sizes = { ...sizes, tried: await ask("tried", "The montages so far") };
  const key = JSON.stringify([montage.reference, montage.pinned, montage.forbidden, montage.costs]);
  if (key !== curveKey) {
    showSizes({ curve: [] });
    sizes.curve = await ask("curve", "Other sizes");
    curveKey = key;
  }
  showSizes();
}

function showHead() {
  head.show(design, known.changes ?? (known.failed ? [] : undefined), tool());
}

function showAnswers() {
  showHead();
  showScore(study, design, known);
  showComparison(study, design, known);
}

function showSizes(overrides = {}) {
  const content = {
    ...sizes,
    ...overrides,
    wholeCap: known.rivals?.whole_cap.score,
    current: design.montage,
  };
  byId("sizes").replaceChildren(sizesChart(content, (montage) => edit("montage", worn(montage))));
}

function showSliders(settings) {
  for (const name of ["alpha", "lam"]) {
    byId(name).value = settings[name];
    byId(`${name}-value`).textContent = settings[name].toFixed(2);
  }
}

// While a slider is dragged, only its latest place is solved.
let sliding = 0;
let gesture = String(Math.random());

async function slide() {
  const settings = () => ({ alpha: byId("alpha").valueAsNumber, lam: byId("lam").valueAsNumber });
  showSliders(settings());
  const content = { ...settings(), gesture };
  const turn = ++sliding;
  await change(() => {
    if (turn !== sliding) return undefined;
    return slowly("The integer program", (signal) => post("task/solve", content, signal));
  });
  if (turn !== sliding) return;
  sliding = 0;
  showSliders(design.montage);
}

function use(name, how = tool()) {
  if (how !== "cost") {
    edit(how, { channel: name });
    return;
  }
  byId("cost-title").textContent = `The cost of ${name}`;
  byId("cost").value = brief(
    design.costs[study.channels.findIndex((channel) => channel.name === name)],
  );
  byId("cost-form").onsubmit = () =>
    edit("cost", { channel: name, cost: byId("cost").valueAsNumber });
  byId("cost-dialog").showModal();
  byId("cost").select();
}

async function useHeadset() {
  const { name, channels, replaced } = study.headsets[byId("headset").selectedIndex];
  await change(() => post("edit/montage", { channels, reference: design.montage.reference }));
  const remarks = replaced.map(
    ([site, other]) => `${other} stands in for ${site}, which was not recorded.`,
  );
  const barred = channels.filter((channel) => design.montage.forbidden.includes(channel));
  if (barred.length) remarks.push(`Left out as forbidden: ${barred.join(", ")}.`);
  if (remarks.length) say(`${name}: ${remarks.join(" ")}`, "note");
}

function download(name) {
  change(async () => {
    const content = await slowly(`Making ${name}`, async (signal) =>
      (await send(`export/${name}`, { signal })).blob(),
    );
    const link = html("a", { href: URL.createObjectURL(content), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function openFile() {
  const [file] = byId("file").files;
  if (!file) return;
  change(async () => {
    byId("file").value = "";
    if (file.size > study.most_bytes)
      throw new Error(`${file.name} is too large to be a saved design.`);
    return (await send("open", { body: file })).json();
  });
}

function finish() {
  if (
    !confirm(
      "Close the designer? What you have not saved or taken away is then gone from this page.",
    )
  )
    return;
  cancel();
  change(async () => {
    await post("finish");
    design = undefined;
    document.body.replaceChildren(
      html("p", { class: "closed" }, "The designer is closed. You can close this tab."),
    );
  });
}

function onKey(event) {
  if (event.target.matches("[type=number], select")) return;
  const key = event.key.toLowerCase();
  const name = head.nameOf(event.target);
  if (event.ctrlKey || event.metaKey) {
    if (key !== "z" && key !== "y") return;
    edit(key === "y" || event.shiftKey ? "redo" : "undo");
  } else if (name !== undefined && TOOL_KEYS.has(key) && !event.altKey) {
    use(name, TOOL_KEYS.get(key));
  } else {
    return;
  }
  event.preventDefault();
}

function showTool() {
  byId("hint").textContent = HINTS[tool()];
  showHead();
}

function listen() {
  const clicks = {
    recommend: () => task("recommend", "The recommended montage"),
    test: () => task("test", "Testing on the sealed people"),
    nested: () => task("nested", "The automatic choice"),
    clear: () =>
      change(() => post("edit/montage", { channels: [], reference: design.montage.reference })),
    open: () => byId("file").click(),
    dismiss: () => say(""),
    "cost-close": () => byId("cost-dialog").close(),
    cancel,
    finish,
  };
  for (const name of ["undo", "redo", "hold", "swap", "release"]) clicks[name] = () => edit(name);
  for (const [id, act] of Object.entries(clicks)) byId(id).addEventListener("click", act);
  const submits = {
    headsets: useHeadset,
    complete: () => {
      const size = byId("size").valueAsNumber;
      if (Number.isInteger(size)) task("complete", "Completing the montage", { size });
      else say("Give the size as a whole number of channels.");
    },
  };
  for (const [id, act] of Object.entries(submits)) {
    byId(id).addEventListener("submit", (event) => {
      event.preventDefault();
      act();
    });
  }
  for (const button of document.querySelectorAll("[data-export]")) {
    button.addEventListener("click", () => download(button.dataset.export));
  }
  byId("program").addEventListener("input", slide);
  byId("program").addEventListener("change", () => {
    gesture = String(Math.random());
  });
  byId("tools").addEventListener("change", showTool);
  byId("file").addEventListener("change", openFile);
  document.addEventListener("keydown", onKey);
}

async function start() {
  ({ study, design } = await get("state"));
  head = new Head(study, use);
  showStudy(study);
  byId("size").value = Math.min(design.montage.channels.length + 2, study.channels.length);
  listen();
  showTool();
  refresh();
  document.querySelector("main").hidden = false;
}

start().catch(complain);
