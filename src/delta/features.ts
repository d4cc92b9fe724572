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

export function assertReadable(table: string, { minReaderVersion: version, readerFeatures }: Protocol): void {
  if (version > 3) throw unsupported('read', table, [`reader version ${version}`]);
  if (version === 2) throw unsupported('read', table, ['columnMapping']);
  if (version === 3 && readerFeatures?.length) throw unsupported('read', table, readerFeatures);
}

/** Also guards checkpoints and clean-up, which would drop what they do not understand. */
export function assertWritable(table: string, { minWriterVersion: version, writerFeatures }: Protocol): void {
  if (version > 7) throw unsupported('write to', table, [`writer version ${version}`]);
  const implied = FEATURES_BY_WRITER_VERSION.flatMap(([since, features]) => (since <= version ? features : []));
  const missing = (version === 7 ? (writerFeatures ?? []) : implied).filter((name) => !OUR_WRITER_FEATURES.has(name));
  if (missing.length > 0) throw unsupported('write to', table, missing);
}

export function unsupported(verb: 'read' | 'write to', table: string, features: readonly string[]): AlertpipeError {
  return new AlertpipeError(
    `Cannot ${verb} the Delta table ${table}: it needs ${features.join(', ')}, which alertpipe does not support. ` +
      'Drop the feature with the tool that enabled it, or copy the rows to a table without it.',
  );
}
