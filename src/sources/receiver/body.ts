import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { codeOf } from '../../support/errors.js';
import { grouped } from '../../support/text.js';
import { Refusal } from './http-error.js';

const GZIP = ['gzip', 'x-gzip'];

/** The body, inflated. `hold` is told of the bytes taken into memory, and may throw a refusal. */
export async function readBody(
  request: IncomingMessage,
  limit: number,
  hold: (bytes: number) => void,
): Promise<Buffer> {
  const { 'content-type': type = '', 'content-encoding': coding = 'identity' } = request.headers;
  if (/protobuf|grpc/i.test(type)) {
    throw new Refusal(
      415,
      'Protobuf is not read. Send JSON: "encoding: json" in the collector\'s otlphttp exporter, or OTEL_EXPORTER_OTLP_PROTOCOL=http/json in an SDK.',
    );
  }
  const isGzip = GZIP.includes(coding.toLowerCase());
  if (!isGzip && coding.toLowerCase() !== 'identity') {
    throw new Refusal(415, 'This Content-Encoding is not read. Compress with gzip, or not at all.', {
      'accept-encoding': 'gzip',
    });
  }
  if (Number(request.headers['content-length']) > limit) throw tooLarge(limit);
  const bytes = await collect(request, limit, hold);
  if (!isGzip) return bytes;
  // What it inflates to is not known until it has.
  hold(limit);
  try {
    const inflated = await promisify(gunzip)(bytes, { maxOutputLength: limit });
    hold(inflated.length - limit);
    return inflated;
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
    throw new Refusal(400, 'The body is not whole gzip data. Compress it, or drop the Content-Encoding header.');
  }
}

/** After a refusal the rest is read and dropped: a sender that is cut off never sees the answer. */
function collect(request: IncomingMessage, limit: number, hold: (bytes: number) => void): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', function take(chunk: Buffer) {
      try {
        size += chunk.length;
        if (size > limit) throw tooLarge(limit);
        hold(chunk.length);
        chunks.push(chunk);
      } catch (refusal) {
        request.off('data', take);
        chunks.length = 0;
        reject(refusal);
      }
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () =>
      reject(new Refusal(400, 'The connection closed or timed out before the body was whole.')),
    );
  });
}

function tooLarge(limit: number): Refusal {
  return new Refusal(413, `The body is over ${grouped(limit)} bytes. Send smaller batches, or raise --max-body-bytes.`);
}
