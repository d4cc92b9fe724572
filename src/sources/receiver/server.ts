import type { MaskConfig, ReceiveConfig } from '../../config/config.js';
import type { Mapping } from '../../config/mapping.js';
import type { Reporter } from '../../support/reporter.js';
import { Masker } from '../events/mask.js';
import { permittedAddress } from './access.js';
import { BodyStore } from './body-store.js';
import { RequestHandler } from './handler.js';
import { LandingWriter } from './landing-writer.js';
import { listen } from './listener.js';

const STRONG_TOKEN_LENGTH = 16;

export interface ReceiverOptions extends ReceiveConfig {
  folder: string;
  token: string | undefined;
  mask: MaskConfig;
  mappings?: readonly Mapping[];
  fingerprintFields?: readonly string[];
  reporter: Reporter;
}

export interface Receiver {
  url: string;
  /** The second address, if `grpc_port` is set. */
  grpcUrl?: string;
  /** Finishes the requests under way, and resolves to the counts of all. */
  stop(): Promise<RequestHandler['counts']>;
}

/** Listens for webhooks and OTLP, and stores them in `folder`. */
export async function startReceiver(options: ReceiverOptions): Promise<Receiver> {
  const { token, port, grpc_port, timeout, reporter } = options;
  const host = permittedAddress(options.host, token);
  const writer = new LandingWriter(options.folder);
  await writer.check();
  const bodies = new BodyStore(writer, maskerFor(options));
  const handler = new RequestHandler({ ...options, bodies });

  const shared = { host, timeout, reporter, handle: handler.handle.bind(handler) };
  const main = await listen({ ...shared, port, flag: '--port' });
  const wantsSecond = grpc_port !== undefined && (grpc_port !== port || port === 0);
  const second = wantsSecond
    ? await listen({ ...shared, port: grpc_port, flag: '--grpc-port' }).catch(async (error) => {
        await main.close();
        throw error;
      })
    : undefined;
  return {
    url: main.url,
    grpcUrl: second?.url,
    async stop() {
      await Promise.all([main.close(), second?.close()]);
      await bodies.close();
      await writer.close();
      return handler.counts;
    },
  };
}

/** Also masks the receiver's token, which a sender may quote in a body. Not a short one, which could be a word. */
function maskerFor({ mask, mappings, fingerprintFields, token, reporter }: ReceiverOptions): Masker {
  if (token === undefined) return new Masker(mask, mappings, fingerprintFields);
  if (token.length >= STRONG_TOKEN_LENGTH) {
    return new Masker(
      { ...mask, patterns: [...mask.patterns, token.replace(/\W/g, '\\$&')] },
      mappings,
      fingerprintFields,
    );
  }
  reporter.warn(
    `a token of under ${STRONG_TOKEN_LENGTH} characters can be guessed. "openssl rand -hex 24" makes a good one`,
  );
  return new Masker(mask, mappings, fingerprintFields);
}
