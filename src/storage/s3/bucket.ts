import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { CompletedPart } from '@aws-sdk/client-s3';
import { ifAbsent, request, statusOf } from './client.js';

export interface S3Object {
  key: string;
  size: number;
  /** Epoch milliseconds. */
  modifiedAt: number;
  etag: string;
}

const PART_BYTES = 16 << 20;
const MOST_PARTS = 10_000;

/** The requests that we make of a bucket. */
export class Bucket {
  constructor(readonly name: string) {}

  url(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** In key order. With `shallow`, what lies in subfolders is given as `folders`. It may end anywhere after `until`. */
  async list(
    prefix: string,
    { shallow, after, until }: { shallow?: boolean; after?: string; until?: string } = {},
  ): Promise<{ objects: S3Object[]; folders: string[] }> {
    const found = { objects: [] as S3Object[], folders: [] as string[] };
    const query = { Bucket: this.name, Prefix: prefix, Delimiter: shallow ? '/' : undefined, StartAfter: after };
    let token: string | undefined;
    do {
      const page = await request('list', this.url(prefix), ({ sdk, client }) =>
        client.send(new sdk.ListObjectsV2Command({ ...query, ContinuationToken: token })),
      );
      for (const { Key = '', Size = 0, LastModified, ETag = '' } of page.Contents ?? []) {
        // Consoles make an empty object to stand for a folder.
        if (!Key.endsWith('/'))
          found.objects.push({ key: Key, size: Size, modifiedAt: Number(LastModified), etag: ETag });
      }
      for (const { Prefix = '' } of page.CommonPrefixes ?? []) found.folders.push(Prefix);
      token = page.NextContinuationToken;
    } while (token && !(until && (found.objects.at(-1)?.key ?? '') >= until));
    return found;
  }

  async head(key: string): Promise<S3Object | undefined> {
    const reply = await request('read', this.url(key), ({ sdk, client }) =>
      client.send(new sdk.HeadObjectCommand(this.at(key))).catch(ifAbsent),
    );
    return (
      reply && { key, size: reply.ContentLength ?? 0, modifiedAt: Number(reply.LastModified), etag: reply.ETag ?? '' }
    );
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return request('read', this.url(key), async ({ sdk, client }) => {
      const reply = await client.send(new sdk.GetObjectCommand(this.at(key))).catch(ifAbsent);
      return reply?.Body?.transformToByteArray();
    });
  }

  /** False if there is no such object. */
  download(key: string, file: string, signal?: AbortSignal): Promise<boolean> {
    return request('download', this.url(key), async ({ sdk, client }) => {
      const reply = await client.send(new sdk.GetObjectCommand(this.at(key))).catch(ifAbsent);
      if (reply) await pipeline(reply.Body as Readable, createWriteStream(file), { signal });
      return reply !== undefined;
    });
  }

  /** False if `onlyNew` and the object exists. It may then be our own, from an attempt whose reply was lost. */
  put(key: string, content: Uint8Array | string, { onlyNew = false } = {}): Promise<boolean> {
    const object = { ...this.at(key), Body: content, IfNoneMatch: onlyNew ? '*' : undefined };
    return request('write', this.url(key), ({ sdk, client }) =>
      client.send(new sdk.PutObjectCommand(object)).then(
        () => true,
        (error: unknown) => (statusOf(error) === 412 ? false : Promise.reject(error)),
      ),
    );
  }

  /** The key must be one that nobody else writes. */
  async upload(key: string, file: string): Promise<void> {
    const handle = await open(file);
    try {
      const { size } = await handle.stat();
      const partBytes = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
      const parts = async function* () {
        for (let position = 0; position < size; position += partBytes)
          yield (await handle.read({ buffer: Buffer.alloc(Math.min(partBytes, size - position)), position })).buffer;
      };
      if (size <= partBytes) await this.put(key, await handle.readFile());
      else await this.uploadParts(key, parts(), size);
    } finally {
      await handle.close();
    }
  }

  async delete(key: string): Promise<void> {
    await request('delete', this.url(key), ({ sdk, client }) =>
      client.send(new sdk.DeleteObjectCommand(this.at(key))).catch(ifAbsent),
    );
  }

  private async uploadParts(key: string, parts: AsyncIterable<Buffer>, size: number): Promise<void> {
    const url = this.url(key);
    const { UploadId } = await request('write', url, ({ sdk, client }) =>
      client.send(new sdk.CreateMultipartUploadCommand({ ...this.at(key), ChecksumAlgorithm: 'CRC32' })),
    );
    const upload = { ...this.at(key), UploadId };
    try {
      const Parts: CompletedPart[] = [];
      for await (const Body of parts) {
        const PartNumber = Parts.length + 1;
        const { ETag, ChecksumCRC32 } = await request('write', url, ({ sdk, client }) =>
          client.send(new sdk.UploadPartCommand({ ...upload, PartNumber, Body, ChecksumAlgorithm: 'CRC32' })),
        );
        Parts.push({ PartNumber, ETag, ChecksumCRC32 });
      }
      await request('write', url, ({ sdk, client }) =>
        client.send(new sdk.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } })),
      );
    } catch (error) {
      // An upload whose last reply was lost is complete, and unknown to the next attempt.
      if ((await this.head(key).catch(() => undefined))?.size === size) return;
      await request('abort', url, ({ sdk, client }) => client.send(new sdk.AbortMultipartUploadCommand(upload))).catch(
        () => {},
      );
      throw error;
    }
  }

  private at(key: string) {
    return { Bucket: this.name, Key: key };
  }
}

/** A few at a time. After a failure none is begun, and those under way are awaited. */
export async function inParallel<T>(items: readonly T[], work: (item: T) => Promise<void>): Promise<void> {
  const waiting = [...items].reverse();
  const worker = async () => {
    try {
      for (let item = waiting.pop(); item !== undefined; item = waiting.pop()) await work(item);
    } finally {
      waiting.length = 0;
    }
  };
  for (const outcome of await Promise.allSettled(Array.from({ length: 8 }, worker)))
    if (outcome.status === 'rejected') throw outcome.reason;
}
