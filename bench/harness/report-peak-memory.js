// Loaded into a timed process with --import. It answers on descriptor 3, leaving stdout to the program.
import { readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) process.on('exit', () => writeSync(3, String(peakKibibytes() * 1024)));

function peakKibibytes() {
  // On Linux, maxRSS starts from the size of the parent process.
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);
}
