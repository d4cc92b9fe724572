/** Undefined unless the text is a JSON object. Its fields are not checked. */
export function parseObject<T>(text: string): T | undefined {
  try {
    return text.trimStart().startsWith('{') ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}
