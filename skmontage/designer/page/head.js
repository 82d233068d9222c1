// The cap, with a toggle button for each channel, and small pictures of it.

import { brief, byId, figure, html, isKnown, signed, svg } from "./dom.js";

const REACH = 1.14; // from the middle to the edge of the picture, in head radii
const LEAST_SCALE = 0.01; // so that changes too small to matter stay pale
const LINE = 0.085; // the height of a name on a small head, in head radii
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const isPlaced = (channel) => isKnown(channel.x);
const isDense = (study) => study.radius < 0.08;

function outline(study) {
  const viewBox = `${-REACH} ${-REACH} ${2 * REACH} ${2 * REACH}`;
  const shapes = study.on_head
    ? [
        svg("path", { d: "M-.13 -.98 Q-.04 -1.12 0 -1.12 Q.04 -1.12 .13 -.98" }),
        svg("ellipse", { cx: -1.015, rx: 0.07, ry: 0.17 }),
        svg("ellipse", { cx: 1.015, rx: 0.07, ry: 0.17 }),
        svg("circle", { r: 1 }),
        svg("path", { d: "M-1 0H1M0 -1V1", class: "guide" }),
        svg("text", { x: -1.05, y: -0.23 }, "L"),
        svg("text", { x: 1.05, y: -0.23 }, "R"),
      ]
    : [];
  return svg("svg", { viewBox, class: "outline", "aria-hidden": true }, ...shapes);
}

export class Head {
  // `use(name)` is called when an electrode is pressed.
  constructor(study, use) {
    this.study = study;
    this.buttons = study.channels.map((channel) => this.#button(channel, use));
    const placed = this.buttons.filter((_, place) => isPlaced(study.channels[place]));
    const others = this.buttons.filter((button) => !placed.includes(button));
    const cap = byId("cap");
    if (placed.length) {
      const head = html("div", { class: "head" }, outline(study), ...placed);
      head.style.setProperty("--disc", `${(100 * study.radius) / REACH}cqw`);
      head.classList.toggle("dense", isDense(study));
      cap.append(head);
    }
    if (others.length) {
      const caption = html("p", { class: "soft" }, "These channels have no known position.");
      cap.append(caption, html("div", { class: "grid" }, ...others));
    }
    cap.addEventListener("keydown", (event) => this.#move(event));
  }

  nameOf(button) {
    return this.study.channels[this.buttons.indexOf(button)]?.name;
  }

  // `changes` are by how much each would move the score. Until they are known, the colours stay.
  show({ montage, costs }, changes, tool) {
    const [kept, pinned, forbidden] = ["channels", "pinned", "forbidden"].map(
      (key) => new Set(montage[key]),
    );
    const worth = this.study.channels.map(({ name }, place) => {
      const change = forbidden.has(name) ? null : changes?.[place];
      return kept.has(name) ? -change : change;
    });
    const most = (isKept) =>
      Math.max(
        LEAST_SCALE,
        ...worth.filter(
          (value, place) => value && kept.has(this.study.channels[place].name) === isKept,
        ),
      );
    const [mostLoss, mostGain] = [most(true), most(false)];
    byId("cap").setAttribute("aria-busy", !changes);
    if (changes) {
      byId("most-loss").textContent = figure(mostLoss);
      byId("most-gain").textContent = figure(mostGain);
    }

    this.study.channels.forEach(({ name, usable }, place) => {
      if (!usable) return;
      const button = this.buttons[place];
      const roles = {
        reference: name === montage.reference,
        pinned: pinned.has(name),
        forbidden: forbidden.has(name),
      };
      const isPressed = String(kept.has(name) || roles.reference);
      if (changes || button.getAttribute("aria-pressed") !== isPressed) {
        const depth = Math.max(worth[place] || 0, 0) / (kept.has(name) ? mostLoss : mostGain);
        button.style.setProperty("--depth", depth);
        button.classList.toggle("deep", depth > 0.62);
      }
      button.setAttribute("aria-pressed", isPressed);
      for (const [role, holds] of Object.entries(roles)) button.classList.toggle(role, holds);

      const change = roles.forbidden ? null : changes?.[place];
      const remarks = Object.keys(roles).filter((role) => roles[role]);
      if (isKnown(change))
        remarks.push(`${signed(change)} if ${kept.has(name) ? "dropped" : "added"}`);
      button.title = `${name}: ${[...remarks, `cost ${brief(costs[place])}`].join(", ")}`;
      if (tool === "cost") button.dataset.remark = brief(costs[place]);
      else if (roles.reference) button.dataset.remark = "ref";
      else if (changes)
        button.dataset.remark = isKnown(change) ? signed(change).replace("0.", ".") : "";
    });
  }

  #button({ name, label, x, y, usable }, use) {
    const attributes = {
      type: "button",
      class: "electrode",
      "aria-label": name,
      "aria-pressed": false,
    };
    const button = html("button", attributes, html("span", {}, label));
    const letters = Math.max(...label.split("\n").map((line) => line.length));
    button.style.setProperty("--letters", Math.min(Math.max(letters, 3), 7));
    button.classList.toggle("bipolar", label.includes("\n"));
    if (isKnown(x)) {
      button.style.left = `${50 + (50 * x) / REACH}%`;
      button.style.top = `${50 - (50 * y) / REACH}%`;
    }
    if (!usable) {
      button.disabled = true;
      button.title = `${name} is flat or marked bad`;
    }
    button.addEventListener("click", () => use(name));
    return button;
  }

  // To the nearest electrode in the direction of an arrow key.
  #move(event) {
    const step = STEPS[event.key];
    if (!step || !this.buttons.includes(event.target)) return;
    event.preventDefault();
    const from = event.target.getBoundingClientRect();
    let nearest = { distance: Infinity };
    for (const button of this.buttons) {
      const to = button.getBoundingClientRect();
      const [dx, dy] = [to.x - from.x, to.y - from.y];
      const along = dx * step[0] + dy * step[1];
      const distance = along + 2 * Math.abs(dx * step[1] - dy * step[0]);
      if (along > from.width / 4 && distance < nearest.distance && !button.disabled) {
        nearest = { distance, button };
      }
    }
    nearest.button?.focus();
  }
}

// A picture of `montage`. What `other` lacks stands out.
export function smallHead(study, montage, other) {
  const picture = outline(study);
  const wears = ({ channels, reference }, name) => channels.includes(name) || reference === name;
  const placed = study.channels.filter(isPlaced);
  picture.append(
    ...placed.map(({ x, y }) => svg("circle", { cx: x, cy: -y, r: 0.016, class: "site" })),
  );
  for (const { name, label, x, y } of placed.filter(({ name }) => wears(montage, name))) {
    const kind = wears(other, name) ? "shared" : "own";
    const lines = isDense(study) ? [] : label.split("\n");
    const top = -y - (LINE * (lines.length - 1)) / 2;
    picture.append(
      svg("circle", { cx: x, cy: -y, r: study.radius, class: kind }, svg("title", {}, name)),
      ...lines.map((line, n) => svg("text", { x, y: top + LINE * n, class: `name ${kind}` }, line)),
    );
  }
  return placed.length ? picture : "";
}
