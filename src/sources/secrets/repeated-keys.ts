import { endOfString } from '../values/json.js';

const COLON = /\s*:/y;
/** Spaces spell a key's number in binary, so that many repeats stay short. */
const padding = (count: number) => count.toString(2).replace(/./g, (bit) => (bit === '1' ? ' ' : '\\t'));

/** Valid JSON with blanks added to each key that its object has had before, so that parsing keeps every value. */
export function withDistinctKeys(json: string): string {
  const token = /["{}]/g;
  const objects: Map<string, number>[] = [];
  let [result, copied] = ['', 0];
  for (let found = token.exec(json); found; found = token.exec(json)) {
    if (found[0] === '{') objects.push(new Map());
    else if (found[0] === '}') objects.pop();
    else {
      const end = endOfString(json, found.index);
      [token.lastIndex, COLON.lastIndex] = [end, end];
      if (!COLON.test(json)) continue;
      const key: string = JSON.parse(json.slice(found.index, end));
      const count = objects.at(-1)?.get(key) ?? 0;
      objects.at(-1)?.set(key, count + 1);
      if (count === 0) continue;
      result += json.slice(copied, end - 1) + padding(count);
      copied = end - 1;
    }
  }
  return result + json.slice(copied);
}
