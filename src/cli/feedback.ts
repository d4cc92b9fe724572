import { Option } from 'commander';
import { giveFeedback, type Verdict } from '../index.js';
import { UsageError } from '../support/errors.js';
import { defineCommand } from './command.js';
import { labelled, oneLine } from './output/layout.js';

export default defineCommand<{ correct?: boolean; wrong?: boolean; cause?: string }>({
  name: 'feedback',
  summary: 'say whether an analysis was right, and what the cause was',
  arguments: [['<ID>', "a group's or an incident's id, or the start of it"]],
  options: [
    new Option('--correct', 'the analysis found the cause').conflicts('wrong'),
    new Option('--wrong', 'it did not'),
    new Option('--cause <TEXT>', "the real cause (default with --correct: the analysis's own)"),
  ],
  settings: ['lock_timeout'],
  examples: ['alertpipe feedback 3f9a --correct', 'alertpipe feedback 3f9a --wrong --cause "expired TLS certificate"'],

  async run({ lake, print }, [id = ''], { correct, wrong, cause }) {
    if (!correct && !wrong) throw new UsageError('Say whether the analysis was --correct or --wrong.');
    const verdict = await giveFeedback(lake, id, { verdict: correct ? 'correct' : 'wrong', cause });
    print(verdict, () => describe(verdict));
  },
});

function describe(kept: Verdict): string {
  const { scope, verdict, cause, analyzer, model, alert_type, application_id } = kept;
  const subject = `${scope} ${scope === 'group' ? kept.group_id : kept.incident_id}`;
  const opening = analyzer
    ? `Noted: the analysis of ${subject} (${model ?? analyzer}) was ${verdict}.`
    : `Noted for ${subject}, which has no analysis.`;
  if (!cause) return `${opening}\nWith --cause TEXT, later groups like it would show the real cause.`;
  const reach = oneLine(`Later groups with ${alert_type} on ${application_id} will show it.`);
  return [opening, labelled('Confirmed cause:', cause), reach].join('\n');
}
