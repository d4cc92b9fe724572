// Makes the requests in a file, so many at once, and prints the bytes of their replies, which it does not parse.
import { readFileSync } from 'node:fs';

const [server, file, concurrency] = process.argv.slice(2);
/** @type {Iterable<import('../harness/prometheus.js').Request>} */
const waiting = JSON.parse(readFileSync(file, 'utf8')).values();
let bytes = 0;

async function work() {
  for (const { path, body } of waiting) {
    const post = body ? { method: 'POST', body: new URLSearchParams(body) } : {};
    const reply = await (await fetch(server + path, post)).arrayBuffer();
    bytes += reply.byteLength;
  }
}

await Promise.all(Array.from({ length: Number(concurrency) }, work));
console.log(bytes);
