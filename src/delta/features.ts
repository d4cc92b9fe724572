import { AlertpipeError } from '../support/errors.js';
import type { Protocol } from './actions.js';

export const OUR_PROTOCOL: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };

/** The features that writer version 2 implies. */
const OUR_WRITER_FEATURES = new Set(['appendOnly', 'invariants']);

/** The features that each legacy writer version adds to the one before. */
const FEATURES_BY_WRITER_VERSION: [number, string[]][] = [
  [3, ['checkConstraints']],
  [4, ['changeDataFeed', 'generatedColumns']],
  [5, ['columnMapping']],
  [6, ['identityColumns']],
];

export function assertReadable(table: string, protocol: Protocol): void {
  const features = unsupportedForReading(protocol);
  if (features.length > 0) throw unsupported('read', table, features);
}

/** Also guards checkpoints and clean-up, which would drop what they do not understand. */
export function assertWritable(table: string, protocol: Protocol): void {
  const features = unsupportedForWriting(protocol);
  if (features.length > 0) throw unsupported('write to', table, features);
}

export function unsupported(verb: 'read' | 'write to', table: string, features: readonly string[]): AlertpipeError {
  return new AlertpipeError(
    `Cannot ${verb} the Delta table ${table}: it needs ${features.join(', ')}, which alertpipe does not support. ` +
      'Drop the feature with the tool that enabled it, or copy the rows to a table without it.',
  );
}

function unsupportedForReading({ minReaderVersion: version, readerFeatures }: Protocol): string[] {
  if (version <= 1) return [];
  if (version === 2) return ['columnMapping'];
  return version === 3 ? (readerFeatures ?? []) : [`reader version ${version}`];
}

function unsupportedForWriting({ minWriterVersion: version, writerFeatures }: Protocol): string[] {
  if (version > 7) return [`writer version ${version}`];
  if (version === 7) return (writerFeatures ?? []).filter((feature) => !OUR_WRITER_FEATURES.has(feature));
  return FEATURES_BY_WRITER_VERSION.flatMap(([since, features]) => (since <= version ? features : []));
}
