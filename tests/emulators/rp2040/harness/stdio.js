// One JSON request a line on standard input, and one reply a line on standard output.
import { readSync, writeSync } from "node:fs";

function* lines() {
  const chunk = Buffer.alloc(1 << 20);
  let pending = "";
  for (let count; (count = readSync(0, chunk)) > 0;) {
    const parts = chunk.toString("latin1", 0, count).split("\n");
    parts[0] = pending + parts[0];
    pending = parts.pop();
    yield* parts;
  }
}

/** A request with `new_desk` starts afresh. `newDesk` returns the function that answers. */
export function serve(newDesk) {
  let answer;
  for (const line of lines()) {
    const request = JSON.parse(line);
    if (request.new_desk) answer = newDesk(...request.new_desk);
    const reply = Buffer.from(`${JSON.stringify(answer(request))}\n`);
    for (let sent = 0; sent < reply.length;) sent += writeSync(1, reply, sent);
  }
}

/** The arrays of a "schedule" call: times as doubles, pins and levels as bytes. */
export function decodeSchedule(...encoded) {
  const [times, pins, levels] = encoded.map((text) => new Uint8Array(Buffer.from(text, "base64")));
  return [new Float64Array(times.buffer), pins, levels];
}
