export type Redact = (text: string) => string;

/** Replaces these secrets, also where percent-encoded or JSON-escaped, in text from a server that may echo them. */
export function redactor(secrets: readonly (string | undefined)[]): Redact {
  const spellings = secrets
    .filter((secret): secret is string => secret !== undefined && secret.length >= 4)
    .flatMap((secret) => {
      const inJson = JSON.stringify(secret).slice(1, -1);
      return [secret, encodeURIComponent(secret), inJson, inJson.replaceAll('/', '\\/')];
    })
    .sort((a, b) => b.length - a.length);
  return (text) => spellings.reduce((rest, secret) => rest.replaceAll(secret, '[redacted]'), text);
}

/** Removes the user and password from `url`, and returns them in Base64 for Basic authentication, if it had any. */
export function takeCredentials(url: URL): string | undefined {
  const pair = `${url.username}:${url.password}`;
  Object.assign(url, { username: '', password: '' });
  const bytes = pair.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return pair === ':' ? undefined : btoa(bytes);
}
