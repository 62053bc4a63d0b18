// @ts-check
// Starts and stops a worker for the program, and shows what it writes, always as text.
"use strict";

/** The most characters of a stream that stay on the page. */
const MOST_SHOWN = 200000;

/** @type {(id: string) => HTMLInputElement} */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
/** @type {(text: string | null | undefined) => Uint8Array} */
const decode = (text) => Uint8Array.from(atob(text ?? ""), (character) => character.charCodeAt(0));

const program = decode(element("program").textContent);
const script = URL.createObjectURL(new Blob([element("worker").textContent ?? ""], { type: "text/javascript" }));
const panes = [element("output"), element("errors")];
/** @type {Worker | undefined} */
let worker;
let isCut = false;

/** @type {(state: string, next?: Worker) => void} */
function enter(state, next) {
  if (worker !== next) worker?.terminate();
  worker = next;
  element("status").textContent = state + (isCut ? " Only the end of the output is shown." : "");
  element("run").disabled = Boolean(worker);
  element("stop").disabled = !worker;
}

/** @type {(pane: HTMLElement, stream: {text: string, lost: number}) => void} */
function append(pane, { text, lost }) {
  if (!text) return;
  const follows = pane.scrollTop + pane.clientHeight >= pane.scrollHeight - 4;
  const all = pane.textContent + text;
  isCut ||= lost > 0 || all.length > MOST_SHOWN;
  pane.textContent = all.slice(-MOST_SHOWN);
  if (follows) pane.scrollTop = pane.scrollHeight;
}

function run() {
  const own = new Worker(script);
  /** @type {{text: string, lost: number}[]} */
  let unshown = [];
  // Text is laid out once a frame, so that the page stays quick however much there is.
  const show = () => {
    if (worker === own) unshown.forEach((stream, index) => append(panes[index], stream));
    unshown = [];
  };
  own.onmessage = ({ data: { streams, end, milliseconds } }) => {
    if (worker !== own) return;
    if (!unshown.length) requestAnimationFrame(show);
    unshown = panes.map((_, index) => {
      const text = (unshown[index]?.text ?? "") + streams[index].text;
      const lost = (unshown[index]?.lost ?? 0) + streams[index].lost + Math.max(text.length - MOST_SHOWN, 0);
      return { text: text.slice(-MOST_SHOWN), lost };
    });
    if (!end) return enter("Running…", own);
    show();
    const outcome = end.status ? `Ended with status ${end.status}` : "Done";
    enter(end.failure ?? `${outcome} in ${(milliseconds / 1000).toFixed(3)} s.`);
  };
  own.onerror = ({ message }) => enter(`The worker has failed: ${message}`);
  isCut = false;
  panes.forEach((pane) => (pane.textContent = ""));
  enter("Running…", own);
  const options = element("options").value.split(/\s+/).filter(Boolean);
  own.postMessage({ program, options, input: element("input").value });
}

document.title = element("name").textContent = new TextDecoder().decode(decode(element("name").dataset.name));
element("stop").onclick = () => enter("Stopped.");
element("form").onsubmit = (event) => {
  event.preventDefault();
  run();
};
// A program that takes no input starts at once.
if (element("input").parentElement?.hidden) run();
