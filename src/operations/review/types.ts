/** What a review returns, and `alertpipe review --json` prints. */
export interface Review {
  /** The time that the history covers. Null if it has no episodes. */
  from: string | null;
  to: string | null;
  working_time: { days: string[]; hours: string; timezone: string };
  episodes: number;
  outages: number;
  critical_outages: number;
  /** The effect of taking all the advice. No critical outage is among the unannounced. */
  together: { episodes_saved: number; unannounced_outages: number };
  /** Most episodes saved first. */
  rules: RuleReview[];
  /** What the reader should know before taking the advice, or what to do if there is no history. */
  notes: string[];
}

export interface RuleName {
  /** The alert type, followed by `{severity="…"}` where `severity_label` is set. */
  rule: string;
  alert_type: string;
  /** Set where several Prometheus rules share a name, and differ in this label. */
  severity_label: string | null;
}

export interface RuleFigures extends RuleName {
  severity: string | null;
  /** The rule's present settings, where its sender gave them. */
  for_seconds: number | null;
  keep_firing_for_seconds: number | null;
  episodes: number;
  /** Those with no resolve, whose length is unknown. */
  unresolved: number;
  median_seconds: number | null;
  longest_seconds: number | null;
  flaps: number;
  out_of_hours_share: number;
  /** The share of the time in which one of its alerts was firing. */
  firing_share: number;
  always_fires: boolean;
}

export interface RuleReview extends RuleFigures {
  /** Rules that were firing during every one of its episodes. */
  only_fires_with: string[];
  advice: Advice | null;
  /** A change that would have saved more, and is not advised because of what it would have hidden. */
  rejected: Rejected | null;
}

export type ChangeKind = 'for' | 'keep_firing_for' | 'inhibition';

export interface Advice {
  kind: ChangeKind;
  episodes_saved: number;
  /** This rule's outages, none of them critical, of which no alert would have fired with all the advice taken. */
  unannounced_outages: number;
  /** The new value of the setting. Null for an inhibition, and where the present value is unknown. */
  seconds: number | null;
  /** How much longer that is than the present value. Null for an inhibition. */
  added_seconds: number | null;
  /** For an inhibition: the rule that inhibits this one, and the labels on which they must agree. */
  source: string | null;
  equal: string[] | null;
  text: string;
  /** Ready to paste. Null where the present value is unknown. */
  yaml: string | null;
}

export interface Rejected {
  kind: ChangeKind;
  episodes_saved: number;
  critical_outages_at_risk: number;
  text: string;
}

/** A rule's figures, with what only the review's own steps need. */
export interface Rule extends RuleFigures {
  rule_id: number;
  /** Its alerts have an `alertname` label, as those that pass through Alertmanager do. */
  has_alertname: boolean;
}

/** A change to a rule, and how many episodes it saves. */
export type Change = WaitChange | InhibitionChange;

export interface WaitChange {
  kind: 'for' | 'keep_firing_for';
  rule_id: number;
  saved: number;
  /** The new value, with an unknown present value taken as 0. */
  seconds: number;
  added_seconds: number;
}

export interface InhibitionChange {
  kind: 'inhibition';
  rule_id: number;
  saved: number;
  source_id: number;
  equal: string[];
}
