import { findIncident } from '../index.js';
import { AlertpipeError } from '../support/errors.js';
import { defineCommand } from './command.js';
import { causeAndNextStep, headline } from './output/incident.js';
import { labelled } from './output/layout.js';

export default defineCommand({
  name: 'show',
  summary: 'show one incident with its analysis and evidence',
  arguments: [['<ID>', "an incident's id or the start of it, or its alert's id"]],

  async run({ lake, print }, [id = '']) {
    const incident = await findIncident(lake, id);
    if (!incident) throw new AlertpipeError(`There is no incident "${id}". \`alertpipe incidents\` lists them.`);
    const patterns: string[] = JSON.parse(String(incident.patterns ?? '[]'));
    print(incident, () =>
      [
        `${incident.incident_id}  ${headline(incident)}`,
        '',
        ...(incident.summary ? [labelled('What: ', incident.summary)] : []),
        ...causeAndNextStep(incident),
        ...patterns.map((pattern) => labelled('  -', pattern)),
        '',
        incident.incident_context_text,
      ].join('\n'),
    );
  },
});
