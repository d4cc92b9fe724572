/** JSON that a strict parser accepts: half of a surrogate pair becomes U+FFFD. */
export function stringifyWellFormed(value: unknown): string {
  const json = JSON.stringify(value);
  // `stringify` escapes a surrogate only where it stands alone.
  return json.includes('\\ud')
    ? json.replace(/\\\\|\\ud[89a-f]../g, (found) => (found === '\\\\' ? found : '\ufffd'))
    : json;
}
