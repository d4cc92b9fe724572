import type { KafkaSource } from '../../sources/kafka/source.js';

export interface IngestOptions {
  /** Files, folders, patterns or `-`. Default: the lake's landing folder. */
  paths?: readonly string[];
  /** Read and check, but store nothing. */
  dryRun?: boolean;
  /** Read the rejects again, in place of any files. */
  retryRejects?: boolean;
  /** Leave the files beyond this many for a later run. */
  maxFiles?: number;
  /** Files are being written as they are read, and a path that names nothing yet is no fault. */
  isLive?: boolean;
  /** How much input makes one commit. */
  batchBytes?: number;
  /** A connection that outlasts the run. Without one, the run makes its own if the config names Kafka. */
  kafka?: KafkaSource;
}
