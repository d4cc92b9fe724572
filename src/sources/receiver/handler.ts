import type { IncomingMessage } from 'node:http';
import { SECOND } from '../../support/duration.js';
import { messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import type { Masker } from '../events/mask.js';
import { authorize } from './access.js';
import { readBody } from './body.js';
import { HttpError, unavailable } from './http-error.js';
import { landingLine } from './landing-line.js';
import type { LandingWriter } from './landing-writer.js';
import { SnsConfirmations } from './sns.js';

const HEALTH_ROUTE = /^\/healthz?\/?(\?|$)/;
/** The limit on all bodies in memory at once. */
const MAX_HELD_BYTES = 256 << 20;
/** Health recovers after this long. Else a load balancer would stop sending, and no write could restore it. */
const UNHEALTHY_FOR = 30 * SECOND;
const WARN_EVERY = 10 * SECOND;
const CANNOT_STORE = "Bodies cannot be stored just now; the receiver's log says why. Send it again.";

export interface HandlerOptions {
  writer: LandingWriter;
  masker: Masker;
  token: string | undefined;
  max_body_bytes: number;
  reporter: Reporter;
}

export interface HttpResponse {
  status: number;
  body: object;
  headers?: Record<string, string>;
}

/** Authorizes each request, stores its body and chooses the response. */
export class RequestHandler {
  readonly counts = { stored: 0, refused: 0 };
  private heldBytes = 0;
  private failedAt = Number.NEGATIVE_INFINITY;
  private readonly warnedAt = new Map<number, number>();
  private readonly confirmations = new SnsConfirmations();

  constructor(private readonly options: HandlerOptions) {}

  /** Never rejects. The bodies are what OTLP prescribes: `{}` for success, a `message` for failure. */
  async handle(request: IncomingMessage): Promise<HttpResponse> {
    if (['GET', 'HEAD'].includes(request.method ?? '') && HEALTH_ROUTE.test(request.url ?? '')) return this.health();
    const sender = request.socket.remoteAddress;
    try {
      await this.store(request);
      this.counts.stored++;
      return { status: 200, body: {} };
    } catch (error) {
      const { status, message, headers } = error instanceof HttpError ? error : unavailable(CANNOT_STORE);
      this.counts.refused++;
      this.warn(status, `answered ${status} to ${sender}: ${messageOf(error)}`);
      return { status, body: { message }, headers };
    }
  }

  private health(): HttpResponse {
    const isFailing = performance.now() - this.failedAt < UNHEALTHY_FOR;
    return { status: isFailing ? 503 : 200, body: { status: isFailing ? 'failing' : 'ok' } };
  }

  private async store(request: IncomingMessage): Promise<void> {
    const { writer, masker, token, max_body_bytes, reporter } = this.options;
    if (request.method !== 'POST' && request.method !== 'PUT') {
      throw new HttpError(405, 'POST JSON to any path, or GET /healthz.', { allow: 'POST, PUT' });
    }
    authorize(request, token);
    let held = 0;
    try {
      const body = await readBody(request, max_body_bytes, (bytes) => {
        if (this.heldBytes + bytes > MAX_HELD_BYTES)
          throw unavailable('Too many bodies are arriving at once. Send it again.');
        held += bytes;
        this.heldBytes += bytes;
      });
      await writer.append(landingLine(body, masker, new Date())).catch((error) => {
        this.failedAt = performance.now();
        throw error;
      });
      this.failedAt = Number.NEGATIVE_INFINITY;
      const notice = this.confirmations.noticeOf(body);
      if (notice) reporter.note(notice);
    } finally {
      this.heldBytes -= held;
    }
  }

  /** A sender that keeps retrying must not flood the log. */
  private warn(status: number, message: string): void {
    if (performance.now() - (this.warnedAt.get(status) ?? Number.NEGATIVE_INFINITY) < WARN_EVERY) return;
    this.warnedAt.set(status, performance.now());
    this.options.reporter.warn(message);
  }
}
