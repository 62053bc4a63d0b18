// @ts-check
// Runs the program once, and sends its output to the page.
"use strict";

/** How often output is sent, in milliseconds, and the most characters of a stream at a time. */
const PERIOD = 50;
const MOST_SENT = 200000;

/** @param {MessageEvent<{program: Uint8Array<ArrayBuffer>, options: string[], input: string}>} event */
onmessage = async ({ data }) => {
  const encoder = new TextEncoder();
  const streams = [1, 2].map(() => ({ decoder: new TextDecoder("utf-8", { ignoreBOM: true }), text: "", lost: 0 }));
  let input = encoder.encode(data.input);
  let sent = 0;
  let began = 0;
  /** @type {WebAssembly.Memory} */
  let memory;

  /** @type {(address: bigint, length: bigint) => Uint8Array} */
  const view = (address, length) => new Uint8Array(memory.buffer, Number(address), Number(length));

  /** @type {(bytes: Uint8Array, address: bigint, length: bigint) => bigint} */
  const give = (bytes, address, length) => {
    const some = bytes.subarray(0, Number(length));
    view(address, length).set(some);
    return BigInt(some.length);
  };

  /** @param {{status?: number, failure?: string}} [end] */
  const send = (end) => {
    const now = performance.now();
    if (end || (now - sent >= PERIOD && streams.some(({ text }) => text))) {
      postMessage({ streams: streams.map(({ text, lost }) => ({ text, lost })), end, milliseconds: now - began });
      streams.forEach((stream) => Object.assign(stream, { text: "", lost: 0 }));
      sent = now;
    }
  };

  const mlcc = {
    /** @type {(address: bigint, length: bigint) => bigint} */
    arguments: (address, length) => give(encoder.encode(data.options.map((word) => word + "\0").join("")), address, length),
    /** @type {(address: bigint, length: bigint) => bigint} */
    read(address, length) {
      const count = give(input, address, length);
      input = input.subarray(Number(count));
      return count;
    },
    /** @type {(number: number, address: bigint, length: bigint) => void} */
    write(number, address, length) {
      const stream = streams[number - 1];
      const text = stream.text + stream.decoder.decode(view(address, length), { stream: true });
      stream.lost += Math.max(text.length - MOST_SENT, 0);
      stream.text = text.slice(-MOST_SENT);
      send();
    },
    now() {
      send();
      return BigInt(Math.round(performance.now() * 1e6)) + 1n;
    },
    /** @type {(status: number) => never} */
    exit(status) {
      throw status;
    },
  };

  try {
    const { instance } = await WebAssembly.instantiate(data.program, { mlcc });
    memory = /** @type {WebAssembly.Memory} */ (instance.exports.memory);
    began = performance.now();
    /** @type {() => never} */ (instance.exports._start)();
  } catch (thrown) {
    streams.forEach((stream) => (stream.text += stream.decoder.decode()));
    const lacks = thrown instanceof WebAssembly.CompileError ? "This browser lacks WebAssembly's 64-bit memory or tail calls. " : "";
    send(typeof thrown === "number" ? { status: thrown } : { failure: lacks + thrown });
  }
};
