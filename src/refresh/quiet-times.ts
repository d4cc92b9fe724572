import type { Config } from '../config/config.js';
import { DAY, HOUR } from '../support/duration.js';

/** Release 250721d grouped alerts with these quiet times but did not record them. A new format does not belong here. */
export const UNRECORDED_QUIET_TIMES = {
  alertmanager: 4.5 * HOUR,
  grafana: 4.5 * HOUR,
  cloudwatch: DAY,
  datadog: DAY,
  opsgenie: DAY,
  pagerduty: DAY,
};

/** Adds the quiet time that each input format declares. Tables read it from the config, as they cannot import formats. */
export async function withQuietTimes(config: Config): Promise<Config> {
  // Imported here, so that commands which plan no table do not load the formats.
  const { FORMATS } = await import('../sources/formats/index.js');
  const declared = FORMATS.flatMap(({ name, quietTime }) => (quietTime ? [[name, quietTime]] : []));
  return { ...config, groups: { ...config.groups, quiet_times: Object.fromEntries(declared) } };
}
