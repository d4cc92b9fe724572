import { UsageError } from '../../support/errors.js';

interface S3Address {
  bucket: string;
  /** As typed, with no percent-decoding. */
  key: string;
}

export function isS3(address: string): boolean {
  return address.startsWith('s3://');
}

export function parseS3(address: string): S3Address {
  const [, bucket, key = ''] = /^s3:\/\/([a-z0-9][\w.-]*)(?:\/(.*))?$/is.exec(address) ?? [];
  if (!bucket) throw new UsageError(`${address} names no bucket. Write it as s3://BUCKET/PREFIX.`);
  return { bucket, key };
}
