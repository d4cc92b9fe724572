import { suggestion } from '../support/text.js';
import { type Kind, listOf, nonEmptyText } from './kinds.js';

/** How to read records of the user's own shape. */
export interface Mapping {
  name: string;
  /** A pattern of file names or Kafka topics. With neither this nor `when`, it reads any record that has its timestamp. */
  files?: string;
  /** Paths, and the values that a record must have there. */
  when?: Record<string, string | number | boolean>;
  /** For text: a regular expression whose named groups make the record. */
  pattern?: string;
  /** The path of an array, each of whose items is a record. */
  unnest?: string;
  /** Native fields, and the paths of their values. Of several paths, the first that has a value counts. */
  fields?: Record<string, string | string[]>;
  constants?: Record<string, string | number>;
  /** For a native field, the source's values and what they stand for. */
  values?: Record<string, Record<string, string>>;
  /** The path of an object whose keys are metric names, or a list of the paths of metrics. */
  metrics?: string | string[];
}

// A copy of the Bronze columns, since config/ may not import tables/. A test keeps the two lists equal.
export const NATIVE_FIELDS =
  `event_type timestamp application_id host_id environment event_id labels metric_name metric_value
  alert_type alert_id fingerprint severity status threshold current_value message log_level error_code trace_id span_id
  deployment_id version change_type parent_span_id span_kind endpoint method status_code latency_ms pod_id node_id
  cluster namespace starts_at ends_at annotations runbook_url source_url`.split(/\s+/);

const paths = {
  type: ['string', 'array'],
  items: { type: 'string' },
  expected: 'a path such as host.name, or a list of paths',
};
const mapTo = (values: object) => ({ type: 'object', additionalProperties: values });

export const mappings = listOf<Mapping>(
  'a list of mappings',
  ['name'],
  {
    name: nonEmptyText(),
    files: nonEmptyText(),
    when: mapTo({ type: ['string', 'number', 'boolean'] }),
    pattern: { type: 'string' },
    unnest: { type: 'string' },
    fields: mapTo(paths),
    constants: mapTo({ type: ['string', 'number'] }),
    values: mapTo(mapTo({ type: ['string', 'number'] })),
    metrics: paths,
  },
  (mapping) => {
    const misnamed = (['fields', 'constants', 'values'] as const).flatMap((section) =>
      Object.keys(mapping[section] ?? {})
        .filter((field) => !NATIVE_FIELDS.includes(field) && !field.startsWith('labels.'))
        .map((field) => ({
          path: [section, field],
          message: `there is no native field "${field}".${suggestion(field, NATIVE_FIELDS)}`,
        })),
    );
    const message = mapping.pattern === undefined ? undefined : patternError(mapping.pattern);
    return message ? [...misnamed, { path: ['pattern'], message }] : misnamed;
  },
);

export function patternError(pattern: string): string | undefined {
  try {
    return void new RegExp(pattern);
  } catch (error) {
    return `${(error as Error).message}. Patterns are JavaScript regular expressions; a named group is (?<name>…).`;
  }
}

export const patterns: Kind = {
  expected: 'a list of regular expressions',
  schema: { type: 'array', items: nonEmptyText() },
  fromText: (text) => [text],
  read: (value) => value,
  problems: (value) =>
    (value as string[]).flatMap((pattern, index) => {
      const message = patternError(pattern);
      return message ? { path: [`${index}`], message } : [];
    }),
};
