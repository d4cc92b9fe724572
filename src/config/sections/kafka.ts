import { DAY } from '../../support/duration.js';
import { boolean, choice, duration, integer, type Kind, list, path, type Setting, text } from '../kinds.js';

const isMapOf = (value: unknown, fits: (key: string, item: unknown) => boolean) =>
  typeof value === 'object' &&
  value !== null &&
  !Array.isArray(value) &&
  Object.entries(value).every(([key, item]) => fits(key, item));
const startingOffsets: Kind = {
  schema: { type: ['string', 'object'] },
  expected: 'earliest, latest, or offsets by topic and partition such as {"alerts":{"0":23,"1":-1}}',
  read(value) {
    if (typeof value === 'string' && /^(earliest|latest)$/i.test(value)) return value.toLowerCase();
    try {
      const topics: unknown = typeof value === 'string' ? JSON.parse(value) : value;
      const isOffset = (partition: string, offset: unknown) =>
        /^(0|[1-9]\d*)$/.test(partition) && Number.isSafeInteger(offset) && Number(offset) >= -2;
      return isMapOf(topics, (_, offsets) => isMapOf(offsets, isOffset)) ? topics : undefined;
    } catch {
      return undefined;
    }
  },
};

export const KAFKA_SETTINGS: Setting[] = [
  {
    key: 'kafka.brokers',
    flag: '--kafka-brokers <LIST>',
    kind: list('a list of HOST:PORT'),
    help: 'read Kafka, starting from these brokers',
  },
  {
    key: 'kafka.topics',
    flag: '--kafka-topic <LIST>',
    kind: list('a list of topics'),
    help: 'the topics to read, with commas between',
  },
  {
    key: 'kafka.starting_offsets',
    flag: '--starting-offsets <WHERE>',
    kind: startingOffsets,
    help: 'where to begin a topic that is new to the lake: earliest, latest or JSON',
  },
  {
    key: 'kafka.max_offsets_per_trigger',
    flag: '--max-offsets-per-trigger <N>',
    kind: integer(1),
    help: 'the most Kafka offsets in one batch',
  },
  {
    key: 'kafka.accept_reset',
    flag: '--kafka-accept-reset',
    kind: boolean,
    help: 'start a topic again if its stored offsets are no longer valid',
  },
  {
    key: 'kafka.timeout',
    flag: '--kafka-timeout <TIME>',
    kind: duration(0, DAY),
    help: 'how long to wait for a broker that goes away during a run',
  },
  { key: 'kafka.tls', flag: '--kafka-tls', kind: boolean, help: 'connect to Kafka over TLS' },
  {
    key: 'kafka.ca_file',
    flag: '--kafka-ca <FILE>',
    kind: path,
    help: 'the certificate authority to trust for Kafka, in PEM; turns TLS on',
  },
  {
    key: 'kafka.cert_file',
    flag: '--kafka-cert <FILE>',
    kind: path,
    help: 'a client certificate, in PEM; turns TLS on',
  },
  { key: 'kafka.key_file', flag: '--kafka-key <FILE>', kind: path, help: "that certificate's key, in PEM" },
  {
    key: 'kafka.username',
    flag: '--kafka-username <NAME>',
    kind: text('a name'),
    help: 'log in to Kafka, with the password in ALERTPIPE_KAFKA_PASSWORD',
  },
  {
    key: 'kafka.sasl',
    flag: '--kafka-sasl <MECHANISM>',
    kind: choice(['plain', 'scram-sha-256', 'scram-sha-512']),
    help: 'how to log in: plain (the default), scram-sha-256 or scram-sha-512',
  },
];
