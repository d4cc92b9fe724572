import { Option } from 'commander';
import { type IncidentFilter, type IncidentLine, listIncidents } from '../index.js';
import { grouped, plural } from '../support/text.js';
import { SEVERITIES } from '../tables/severity.js';
import { defineCommand } from './command.js';
import { countOption, wordOption } from './flags.js';
import { columns, shortTime } from './output/layout.js';
import { type RangeFlags, rangeOptions, readRange } from './time-flags.js';

export default defineCommand<IncidentFilter & RangeFlags>({
  name: 'incidents',
  summary: 'list incidents, newest first',
  options: [
    new Option('--application <ID>', 'only this application'),
    new Option('--host <ID>', 'only this host'),
    new Option('--alert-type <TYPE>', 'only this alert type'),
    wordOption('--severity <LEVEL>', 'only this severity or worse', SEVERITIES),
    wordOption('--status <STATUS>', 'only this status', ['firing', 'acknowledged', 'resolved']),
    new Option('--search <TEXT>', 'only those whose alert or analysis holds this text'),
    ...rangeOptions('only those'),
    wordOption('--order <ORDER>', 'what comes first', ['newest', 'severity']),
    countOption('--limit <N>', 'how many to list', 20),
  ],
  examples: ['alertpipe incidents --severity high --from 24h'],

  async run({ lake, config, print }, _, flags) {
    const range = readRange(flags, config);
    const result = await listIncidents(lake, { ...flags, times: range && [range] });
    print(result, () => describe(result.incidents, result.total));
  },
});

function describe(incidents: IncidentLine[], total: number): string {
  if (total === 0) return 'No incidents found. `alertpipe status` shows what the lake holds.';
  const rows = incidents.map((each) => [
    each.incident_id,
    shortTime(each.alert_timestamp),
    each.max_severity,
    each.application_id,
    each.alert_type,
    each.suppressed_count + 1,
    each.root_cause ?? each.analysis_error,
  ]);
  const count =
    total > rows.length
      ? `${grouped(rows.length)} of ${plural(total, 'incident')}; --limit shows more.`
      : `${plural(total, 'incident')}.`;
  return `${columns(['ID', 'TIME (UTC)', 'SEVERITY', 'APPLICATION', 'ALERT', 'FIRINGS', 'CAUSE'], rows, { fit: true })}\n\n${count}`;
}
