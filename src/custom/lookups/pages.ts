/* Replies that come in pages. They are joined as text, since parsing would round long numbers. */

const LINK = /<([^>]*)>((?:[^<"]|"[^"]*")*)/g;
const RELATIONS = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]*))/i;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},]/g;

/** The target of `rel="next"` in a `Link` header (RFC 8288), as it is written. */
export function nextLink(header: string): string | undefined {
  for (const [, target, parameters = ''] of header.matchAll(LINK)) {
    const [, quoted, bare] = RELATIONS.exec(parameters) ?? [];
    if ((quoted ?? bare ?? '').toLowerCase().split(/\s+/).includes('next')) return target;
  }
  return undefined;
}

/**
 * One reply from its pages, each valid JSON. Arrays are joined. Of objects, the arrays under each key are joined, and
 * any other value is that of the last page that has the key. Undefined if the pages hold no lists to join.
 */
export function joinPages(pages: readonly string[]): string | undefined {
  const texts = pages.map((page) => page.trim()).filter((text) => text !== 'null');
  if (texts.every(isArray)) return joinArrays(texts);
  if (!texts.every((text) => text.startsWith('{'))) return undefined;
  const values = new Map<string, string[]>();
  for (const { key, value } of texts.flatMap(membersOf)) values.set(key, [...(values.get(key) ?? []), value]);
  // Items that lie deeper would be lost from every page but the last.
  if ([...values.values()].some((found) => new Set(found).size > 1 && found.some(holdsList))) return undefined;
  const members = [...values].map(([key, found]) => ({ key, lists: found.filter(isArray), last: found.at(-1) }));
  if (members.every(({ lists }) => lists.length === 0)) return undefined;
  return `{${members.map(({ key, lists, last }) => `${key}:${lists.length > 0 ? joinArrays(lists) : last}`).join(',')}}`;
}

const isArray = (text: string) => text.startsWith('[');
const holdsList = (text: string) => text.startsWith('{') && text.match(TOKEN)?.includes('[');

function joinArrays(arrays: readonly string[]): string {
  const items = arrays.map((array) => array.slice(1, -1).trim());
  return `[${items.filter(Boolean).join(',')}]`;
}

function membersOf(object: string): { key: string; value: string }[] {
  const members: { key: string; value: string }[] = [];
  let [depth, key, start] = [0, '', 0];
  for (const { 0: token, index } of object.matchAll(TOKEN)) {
    if (depth === 1 && key === '' && token.startsWith('"')) {
      [key, start] = [token, object.indexOf(':', index + token.length) + 1];
    } else if (depth === 1 && key !== '' && (token === ',' || token === '}')) {
      members.push({ key, value: object.slice(start, index).trim() });
      key = '';
    }
    if (token === '{' || token === '[') depth++;
    else if (token === '}' || token === ']') depth--;
  }
  return members;
}
