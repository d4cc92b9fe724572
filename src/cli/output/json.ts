/** Like `JSON.stringify`, but it writes a bigint as a number, and also escapes DEL and the C1 control characters. */
export function toJson(value: unknown, indent?: number): string {
  const marked = JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? `\0\0bigint${item}` : item), indent);
  return marked
    .replace(/"\\u0000\\u0000bigint(-?\d+)"/g, '$1')
    .replace(/[\u007f-\u009f]/g, (character) => `\\u00${character.charCodeAt(0).toString(16)}`);
}
