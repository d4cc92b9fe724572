import { fileURLToPath } from 'node:url';

/** A file's path as the log spells it: the folder `p=a%3Ab` becomes `p=a%253Ab`. */
export function encodePath(path: string): string {
  return encodeURIComponent(path).replaceAll('%2F', '/').replaceAll('%3D', '=');
}

/** Decodes exactly once. Two spellings that decode alike are one file. */
export function decodePath(uri: string): string {
  if (!uri.includes('%')) return uri;
  try {
    return decodeURIComponent(uri);
  } catch {
    // Some writers did not encode at all.
    return uri;
  }
}

/** The address that an absolute URI names; undefined for a relative one. */
export function absoluteAddress(uri: string): string | undefined {
  if (uri.startsWith('file:/')) return fileURLToPath(uri);
  return /^(\/|[a-z][a-z0-9+.-]*:\/)/i.test(uri) ? decodePath(uri) : undefined;
}
