import { createReadStream, createWriteStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { CompletedPart } from '@aws-sdk/client-s3';
import type { Millis } from '../../support/time.js';
import { ifAbsent, request, statusOf } from './client.js';

export interface S3Object {
  key: string;
  size: number;
  modifiedAt: Millis;
  etag: string;
}

const PART_BYTES = 16 << 20;
const MAX_PARTS = 10_000;

export class Bucket {
  constructor(readonly name: string) {}

  url(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** Lists in key order. `shallow` returns subfolders as `folders`. Paging stops once the key `until` is reached. */
  async list(
    prefix: string,
    { shallow, after, until }: { shallow?: boolean; after?: string; until?: string } = {},
  ): Promise<{ objects: S3Object[]; folders: string[] }> {
    const found = { objects: [] as S3Object[], folders: [] as string[] };
    const query = { Bucket: this.name, Prefix: prefix, Delimiter: shallow ? '/' : undefined, StartAfter: after };
    let token: string | undefined;
    do {
      const page = await request('list', this.url(prefix), (s3) =>
        s3.listObjectsV2({ ...query, ContinuationToken: token }),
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
    const reply = await request('read', this.url(key), (s3) => s3.headObject(this.at(key)).catch(ifAbsent));
    return (
      reply && { key, size: reply.ContentLength ?? 0, modifiedAt: Number(reply.LastModified), etag: reply.ETag ?? '' }
    );
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return request('read', this.url(key), async (s3) => {
      const reply = await s3.getObject(this.at(key)).catch(ifAbsent);
      return reply?.Body?.transformToByteArray();
    });
  }

  /** False if there is no such object. */
  download(key: string, file: string, signal?: AbortSignal): Promise<boolean> {
    return request('download', this.url(key), async (s3) => {
      const reply = await s3.getObject(this.at(key)).catch(ifAbsent);
      if (reply) await pipeline(reply.Body as Readable, createWriteStream(file), { signal });
      return reply !== undefined;
    });
  }

  /** False if `ifNotExists` is set and the object exists. It may be our own, from an attempt whose response was lost. */
  put(key: string, content: Uint8Array | string, { ifNotExists = false } = {}): Promise<boolean> {
    const object = { ...this.at(key), Body: content, IfNoneMatch: ifNotExists ? '*' : undefined };
    return request('write', this.url(key), (s3) =>
      s3.putObject(object).then(
        () => true,
        (error: unknown) => (statusOf(error) === 412 ? false : Promise.reject(error)),
      ),
    );
  }

  /** The key must be one that nobody else writes. */
  async upload(key: string, file: string): Promise<void> {
    const { size } = await stat(file);
    if (size <= PART_BYTES) await this.put(key, await readFile(file));
    else await this.uploadParts(key, file, size);
  }

  async delete(key: string): Promise<void> {
    await request('delete', this.url(key), (s3) => s3.deleteObject(this.at(key)).catch(ifAbsent));
  }

  private async uploadParts(key: string, file: string, size: number): Promise<void> {
    const url = this.url(key);
    const partBytes = Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS));
    const { UploadId } = await request('write', url, (s3) =>
      s3.createMultipartUpload({ ...this.at(key), ChecksumAlgorithm: 'CRC32' }),
    );
    const upload = { ...this.at(key), UploadId };
    try {
      const Parts: CompletedPart[] = [];
      for await (const Body of createReadStream(file, { highWaterMark: partBytes })) {
        const PartNumber = Parts.length + 1;
        const { ETag, ChecksumCRC32 } = await request('write', url, (s3) =>
          s3.uploadPart({ ...upload, PartNumber, Body, ChecksumAlgorithm: 'CRC32' }),
        );
        Parts.push({ PartNumber, ETag, ChecksumCRC32 });
      }
      await request('write', url, (s3) => s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } }));
    } catch (error) {
      // If the response to the last request was lost, the upload is complete and the retry fails.
      if ((await this.head(key).catch(() => undefined))?.size === size) return;
      await request('abort', url, (s3) => s3.abortMultipartUpload(upload)).catch(() => {});
      throw error;
    }
  }

  private at(key: string) {
    return { Bucket: this.name, Key: key };
  }
}
