// @ts-check
"use strict";

/**
 * @typedef {{node: string, name: string, changes: [string, string, number, number][], atoms: boolean[]}} Step
 * @typedef {{atoms: string[], first: boolean[], steps: Step[], turn: number, loops: boolean, ending: string}} Trace
 */

const MOVE_MILLISECONDS = 260;

/**
 * Names only ever become text nodes.
 * @param {string} tag @param {string} text @param {string} className @returns {HTMLElement}
 */
function element(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** @param {HTMLElement} player */
function attach(player) {
  /** @type {Trace} */
  const trace = JSON.parse(player.dataset.trace ?? "");
  const find = (/** @type {string} */ selector) => player.querySelector(selector);
  let done = 0;
  let timer = 0;

  const rows = trace.steps.map((step, index) => {
    const row = Object.assign(element("li", step.name, ""), { value: index + 1, onclick: () => goTo(index + 1) });
    row.append(element("small", step.changes.map(([, name, before, after]) => `${name} ${before}→${after}`).join(", "), ""));
    return row;
  });
  find(".steps")?.append(...rows.slice(0, trace.turn), element("li", trace.ending, "ending"), ...rows.slice(trace.turn));

  /** @param {string} node @param {number} tokens */
  function setTokens(node, tokens) {
    find(`[data-node="${node}"] .tokens`)?.replaceChildren(tokens > 3 ? String(tokens) : "●".repeat(tokens));
  }

  /** @param {number} target */
  function goTo(target) {
    while (done < target) trace.steps[done++].changes.forEach(([node, , , after]) => setTokens(node, after));
    while (done > target) trace.steps[--done].changes.forEach(([node, , before]) => setTokens(node, before));
    for (const mark of ["fired", "changed", "done"]) player.querySelectorAll(`.${mark}`).forEach((old) => old.classList.remove(mark));
    const step = trace.steps[done - 1];
    if (step) {
      find(`[data-node="${step.node}"]`)?.classList.add("fired");
      step.changes.forEach(([node]) => find(`[data-node="${node}"]`)?.classList.add("changed"));
      rows[done - 1].classList.add("done");
      find(".steps")?.scrollTo(0, rows[done - 1].offsetTop - 120);
    }
    const truths = step ? step.atoms : trace.first;
    find(".atoms")?.replaceChildren(...trace.atoms.map((text, at) => element("span", `${truths[at] ? "✓" : "✗"} ${text}`, truths[at] ? "holds" : "")));
  }

  /** Sends a token along each arc into the transition, and then along each arc out. @param {string} node */
  function moveTokens(node) {
    ["into", "from"].forEach((side, phase) => {
      for (const arc of player.querySelectorAll(`[data-${side}="${node}"]`)) {
        const token = document.createElementNS("http://www.w3.org/2000/svg", "circle");
        token.setAttribute("r", "6");
        token.setAttribute("style", `fill: #c62828; opacity: 0; offset-path: path("${arc.getAttribute("d")}")`);
        arc.parentNode?.append(token);
        const timing = { duration: MOVE_MILLISECONDS, delay: phase * MOVE_MILLISECONDS };
        token.animate({ offsetDistance: ["0%", "100%"], opacity: [1, 1] }, timing).onfinish = () => token.remove();
      }
    });
  }

  /** @returns {boolean} whether there was a next step */
  function next() {
    const target = done < trace.steps.length ? done + 1 : trace.loops ? trace.turn + 1 : 0;
    if (target > 0) {
      goTo(target);
      moveTokens(trace.steps[target - 1].node);
    }
    return target > 0;
  }

  /** @param {string | undefined} command */
  function obey(command) {
    if (!command) return;
    const wasPlaying = timer !== 0;
    clearInterval(timer);
    timer = command === "play" && !wasPlaying && next() ? setInterval(() => next() || obey("stop"), 3 * MOVE_MILLISECONDS) : 0;
    find('[data-go="play"]')?.replaceChildren(timer ? "Pause" : "Play");
    if (command === "start") goTo(0);
    if (command === "back") goTo(Math.max(done - 1, 0));
    if (command === "next") next();
  }

  player.addEventListener("click", (event) => obey(/** @type {HTMLElement} */ (event.target).dataset.go));
  player.addEventListener("keydown", (event) => obey({ ArrowLeft: "back", ArrowRight: "next" }[event.key]));
  goTo(0);
}

document.querySelectorAll(".player").forEach((player) => attach(/** @type {HTMLElement} */ (player)));
