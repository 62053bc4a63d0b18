// @ts-check
// The page's user interface. It starts a worker (worker.js) for each run of the program, and shows what the
// program writes. Output is always inserted as text, never as markup.
"use strict";

/** The most characters of a stream that stay on the page. A round figure: far more makes layout slow. */
const MAX_SHOWN = 200000;
/** A pane within this many pixels of its end follows new output. The slack allows for rounding. */
const SCROLL_SLACK = 4;

/** @type {(id: string) => HTMLInputElement} */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
/** @type {(text: string | null | undefined) => Uint8Array} */
const fromBase64 = (text) => Uint8Array.from(atob(text ?? ""), (character) => character.charCodeAt(0));

const program = fromBase64(element("program").textContent);
const script = URL.createObjectURL(new Blob([element("worker").textContent ?? ""], { type: "text/javascript" }));
/** Standard output and standard error. */
const panes = [element("output"), element("errors")];
/**
 * The worker of the run in progress, if there is one.
 * @type {Worker | undefined}
 */
let worker;
/** Whether the start of this run's output has been dropped. */
let isCut = false;

/**
 * Shows a status, and makes `next` the running worker. Any other worker is terminated.
 * @type {(state: string, next?: Worker) => void}
 */
function setStatus(state, next) {
  if (worker !== next) worker?.terminate();
  worker = next;
  element("status").textContent = state + (isCut ? " Only the end of the output is shown." : "");
  element("run").disabled = Boolean(worker);
  element("stop").disabled = !worker;
}

/**
 * Adds text to a pane. `lost` counts the characters that were dropped before that text.
 * @type {(pane: HTMLElement, stream: {text: string, lost: number}) => void}
 */
function append(pane, { text, lost }) {
  if (!text) return;
  const isAtEnd = pane.scrollTop + pane.clientHeight >= pane.scrollHeight - SCROLL_SLACK;
  const all = pane.textContent + text;
  isCut ||= lost > 0 || all.length > MAX_SHOWN;
  pane.textContent = all.slice(-MAX_SHOWN);
  if (isAtEnd) pane.scrollTop = pane.scrollHeight;
}

function run() {
  const started = new Worker(script);
  /** @type {{text: string, lost: number}[]} */
  let unshown = [];
  // Text is laid out once a frame, so that the page stays quick however much there is.
  const show = () => {
    if (worker === started) unshown.forEach((stream, index) => append(panes[index], stream));
    unshown = [];
  };
  started.onmessage = ({ data: { streams, end, milliseconds } }) => {
    if (worker !== started) return;
    if (!unshown.length) requestAnimationFrame(show);
    unshown = panes.map((_, index) => {
      const text = (unshown[index]?.text ?? "") + streams[index].text;
      const lost = (unshown[index]?.lost ?? 0) + streams[index].lost + Math.max(text.length - MAX_SHOWN, 0);
      return { text: text.slice(-MAX_SHOWN), lost };
    });
    if (!end) return setStatus("Running…", started);
    show();
    const outcome = end.status ? `Ended with status ${end.status}` : "Done";
    setStatus(end.failure ?? `${outcome} in ${(milliseconds / 1000).toFixed(3)} s.`);
  };
  started.onerror = ({ message }) => setStatus(`The worker has failed: ${message}`);
  isCut = false;
  panes.forEach((pane) => (pane.textContent = ""));
  setStatus("Running…", started);
  const options = element("options").value.split(/\s+/).filter(Boolean);
  started.postMessage({ program, options, input: element("input").value });
}

document.querySelectorAll("[data-text]").forEach((holder) => {
  holder.textContent = new TextDecoder().decode(fromBase64(holder.getAttribute("data-text")));
});
document.title = element("name").textContent ?? "";
element("stop").onclick = () => setStatus("Stopped.");
element("form").onsubmit = (event) => {
  event.preventDefault();
  run();
};
// A program that takes no input starts at once.
if (element("input").parentElement?.hidden) run();
