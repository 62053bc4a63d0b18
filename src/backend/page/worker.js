// @ts-check
// The web worker. It runs the WebAssembly program once, provides the functions that the runtime imports
// (see runtime/os/wasm.rs), and sends the output to the page.
"use strict";

/** The least milliseconds between two messages of output: prompt to the eye, and no flood for the page. */
const PERIOD = 50;
/** The most characters of a stream in one message, which are its last. The page shows no more than this. */
const MAX_SENT = 200000;

/** @param {MessageEvent<{program: Uint8Array<ArrayBuffer>, options: string[], input: string}>} event */
onmessage = async ({ data }) => {
  const encoder = new TextEncoder();
  // Standard output and standard error. `lost` counts the characters dropped since the last message.
  const streams = [1, 2].map(() => ({ decoder: new TextDecoder("utf-8", { ignoreBOM: true }), text: "", lost: 0 }));
  let input = encoder.encode(data.input);
  let sentAt = 0;
  let startedAt = 0;
  /** @type {WebAssembly.Memory} */
  let memory;

  /** @type {(address: bigint, length: bigint) => Uint8Array} */
  const view = (address, length) => new Uint8Array(memory.buffer, Number(address), Number(length));

  /**
   * Copies as many bytes as fit into a buffer of the program's, and gives their number.
   * @type {(bytes: Uint8Array, address: bigint, length: bigint) => bigint}
   */
  const copyIn = (bytes, address, length) => {
    const some = bytes.subarray(0, Number(length));
    view(address, length).set(some);
    return BigInt(some.length);
  };

  /**
   * Sends the output so far if a message is due, or if `end` says how the run has ended.
   * @param {{status?: number, failure?: string}} [end]
   */
  const send = (end) => {
    const now = performance.now();
    if (end || (now - sentAt >= PERIOD && streams.some(({ text }) => text))) {
      postMessage({ streams: streams.map(({ text, lost }) => ({ text, lost })), end, milliseconds: now - startedAt });
      streams.forEach((stream) => Object.assign(stream, { text: "", lost: 0 }));
      sentAt = now;
    }
  };

  const mlcc = {
    /** @type {(address: bigint, length: bigint) => bigint} */
    arguments: (address, length) => copyIn(encoder.encode(data.options.map((word) => word + "\0").join("")), address, length),
    /** @type {(address: bigint, length: bigint) => bigint} */
    read(address, length) {
      const count = copyIn(input, address, length);
      input = input.subarray(Number(count));
      return count;
    },
    /** @type {(number: number, address: bigint, length: bigint) => void} */
    write(number, address, length) {
      const stream = streams[number - 1];
      const text = stream.text + stream.decoder.decode(view(address, length), { stream: true });
      stream.lost += Math.max(text.length - MAX_SENT, 0);
      stream.text = text.slice(-MAX_SENT);
      send();
    },
    // The time in nanoseconds, never 0. The program never yields to the event loop, so no timer can fire.
    // Output that is waiting is sent from here instead.
    now() {
      send();
      return BigInt(Math.round(performance.now() * 1e6)) + 1n;
    },
    /** @type {(status: number) => never} */
    exit(status) {
      // This unwinds out of the program, to the `catch` below.
      throw status;
    },
  };

  try {
    const { instance } = await WebAssembly.instantiate(data.program, { mlcc });
    memory = /** @type {WebAssembly.Memory} */ (instance.exports.memory);
    startedAt = performance.now();
    /** @type {() => never} */ (instance.exports._start)();
  } catch (thrown) {
    streams.forEach((stream) => (stream.text += stream.decoder.decode()));
    const lacks = thrown instanceof WebAssembly.CompileError ? "This browser lacks WebAssembly's 64-bit memory or tail calls. " : "";
    send(typeof thrown === "number" ? { status: thrown } : { failure: lacks + thrown });
  }
};
