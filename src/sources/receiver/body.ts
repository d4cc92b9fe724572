import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { codeOf } from '../../support/errors.js';
import { grouped } from '../../support/text.js';
import { HttpError } from './http-error.js';

const GZIP = ['gzip', 'x-gzip'];

/** The decompressed body. `reserve` is called with the bytes taken into memory, and throws if there is no room. */
export async function readBody(
  request: IncomingMessage,
  limit: number,
  reserve: (bytes: number) => void,
): Promise<Buffer> {
  const { 'content-type': type = '', 'content-encoding': coding = 'identity' } = request.headers;
  if (/protobuf|grpc/i.test(type)) {
    throw new HttpError(
      415,
      'Protobuf is not read. Send JSON: "encoding: json" in the collector\'s otlphttp exporter, or OTEL_EXPORTER_OTLP_PROTOCOL=http/json in an SDK.',
    );
  }
  const isGzip = GZIP.includes(coding.toLowerCase());
  if (!isGzip && coding.toLowerCase() !== 'identity') {
    throw new HttpError(415, 'This Content-Encoding is not read. Compress with gzip, or not at all.', {
      'accept-encoding': 'gzip',
    });
  }
  if (Number(request.headers['content-length']) > limit) throw tooLarge(limit);
  const bytes = await collect(request, limit, reserve);
  if (!isGzip) return bytes;
  // Reserve the most that it can inflate to, and give back the difference afterwards.
  reserve(limit);
  try {
    const inflated = await promisify(gunzip)(bytes, { maxOutputLength: limit });
    reserve(inflated.length - limit);
    return inflated;
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
    throw new HttpError(400, 'The body is not whole gzip data. Compress it, or drop the Content-Encoding header.');
  }
}

/** After an error the rest of the body is read and dropped, since a sender that is cut off never sees the response. */
function collect(request: IncomingMessage, limit: number, reserve: (bytes: number) => void): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', function take(chunk: Buffer) {
      try {
        size += chunk.length;
        if (size > limit) throw tooLarge(limit);
        reserve(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        request.off('data', take);
        chunks.length = 0;
        reject(error);
      }
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () =>
      reject(new HttpError(400, 'The connection closed or timed out before the body was whole.')),
    );
  });
}

function tooLarge(limit: number): HttpError {
  return new HttpError(
    413,
    `The body is over ${grouped(limit)} bytes. Send smaller batches, or raise --max-body-bytes.`,
  );
}
