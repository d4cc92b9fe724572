import { createHash, timingSafeEqual } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { BlockList, isIP } from 'node:net';
import { codeOf, UsageError } from '../../support/errors.js';
import { HttpError } from './http-error.js';
import type { Request } from './request.js';

const TOKEN_VARIABLE = 'ALERTPIPE_TOKEN';

/** There is no flag for the token itself, since other users of a machine can read a command line. */
export function readToken(file: string | undefined, env: NodeJS.ProcessEnv): string | undefined {
  if (file === undefined) return env[TOKEN_VARIABLE]?.trim() || undefined;
  let token: string;
  try {
    token = readFileSync(file, 'utf8').trim();
  } catch (error) {
    throw new UsageError(`Cannot read the token file ${file} (${codeOf(error)}). Check its path and permissions.`);
  }
  if (token === '' || token.includes('\n')) throw new UsageError(`${file} must hold the token, on one line.`);
  return token;
}

/** The address to listen on. A host name other than localhost needs a token, since it may resolve to anything. */
export function permittedAddress(host: string, token: string | undefined): string {
  const address = host.toLowerCase() === 'localhost' ? '127.0.0.1' : host.replace(/^\[(.*)\]$/, '$1');
  if (token !== undefined || isLoopback(address)) return address;
  throw new UsageError(
    `${host} is not a loopback address, so senders must show a token. Set ${TOKEN_VARIABLE} or give --token-file.`,
  );
}

function isLoopback(address: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return isIP(address) !== 0 && loopback.check(address, isIP(address) === 6 ? 'ipv6' : 'ipv4');
}

/** Throws unless the request may store a body. */
export function authorize(request: Request, token: string | undefined): void {
  // Any web page can make its visitor's browser post to loopback, but the browser then adds these headers.
  if (request.headers.origin !== undefined || request.headers['sec-fetch-site'] !== undefined) {
    throw new HttpError(403, 'Posts from web pages are refused. Send from a server, without an Origin header.');
  }
  if (token === undefined) return;
  // Hashes are equally long, so the time taken tells nothing of the token's length either.
  const digest = (text: string) => createHash('sha256').update(text).digest();
  if (presentedTokens(request).some((shown) => timingSafeEqual(digest(shown), digest(token)))) return;
  throw new HttpError(401, 'The token is missing or wrong. Send it as a Bearer token, a Basic password or ?token=.', {
    'www-authenticate': 'Basic realm="alertpipe"',
  });
}

function presentedTokens({ headers, url = '' }: Request): string[] {
  // A plus here is part of a Base64 token, not a space.
  const query = new URLSearchParams(/\?(.*)/.exec(url)?.[1]?.replaceAll('+', '%2B'));
  const shown = [query.get('token')];
  const [, scheme = '', credentials = ''] = /^(\w+) +(.*)/.exec(headers.authorization ?? '') ?? [];
  if (scheme.toLowerCase() === 'bearer') shown.push(credentials);
  if (scheme.toLowerCase() === 'basic') {
    const userAndPassword = Buffer.from(credentials, 'base64').toString();
    shown.push(userAndPassword.replace(/^[^:]*:/, ''));
  }
  return shown.filter((token) => token !== null);
}
