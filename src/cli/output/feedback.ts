import type { Accuracy, GroupFeedback } from '../../index.js';
import { columns, labelled, shortTime } from './layout.js';

export function describeFeedback({ feedback, confirmed_causes }: GroupFeedback): string[] {
  return [
    ...feedback.map(({ scope, incident_id, verdict, cause, analyzer, model }) => {
      const subject = scope === 'incident' ? ` for incident ${incident_id}` : '';
      const judgement = analyzer ? `${model ?? analyzer} was ${verdict}${subject}.` : '';
      return labelled('Feedback:', `${judgement}${cause ? ` Confirmed cause: ${cause}` : ''}`.trim());
    }),
    ...confirmed_causes.map(({ cause, group_id, start_time }) =>
      labelled('Seen before:', `${cause} (confirmed for ${group_id}, ${shortTime(start_time)} UTC)`),
    ),
  ];
}

export function describeAccuracy(all: readonly Accuracy[]): string[] {
  const rows = all.map(({ analyzer, model, correct, wrong, accuracy }) => [
    analyzer,
    model,
    correct,
    wrong,
    `${Math.round(accuracy * 100)}%`,
  ]);
  return rows.length > 0 ? [columns(['ANALYZER', 'MODEL', 'CORRECT', 'WRONG', 'ACCURACY'], rows)] : [];
}
