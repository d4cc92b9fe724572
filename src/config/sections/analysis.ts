import { HOUR, MINUTE, SECOND } from '../../support/duration.js';
import { age, choice, duration, integer, path, type Setting, text } from '../kinds.js';
import { destinations, routes } from '../notify.js';

export const ANALYSIS_SETTINGS: Setting[] = [
  {
    key: 'analyze.per',
    flag: '--per <UNIT>',
    kind: choice(['group', 'incident']),
    help: 'ask the model once for each group, or for each incident',
  },
  {
    key: 'analyze.model',
    flag: '--model <NAME>',
    kind: text('a model name'),
    help: 'the model; with none, the built-in rules analyze',
  },
  {
    key: 'analyze.provider',
    flag: '--provider <NAME>',
    kind: choice(['ollama', 'openai']),
    help: 'the API that the server speaks: ollama or openai',
  },
  { key: 'analyze.url', flag: '--llm-url <URL>', kind: text('a URL'), help: 'the model server' },
  {
    key: 'analyze.limit',
    flag: '--limit <N>',
    kind: integer(0),
    help: 'ask the model at most N times, most severe and newest first',
  },
  { key: 'analyze.concurrency', flag: '--concurrency <N>', kind: integer(1, 256), help: 'model requests at once' },
  {
    key: 'analyze.timeout',
    flag: '--llm-timeout <TIME>',
    kind: duration(1, 6 * HOUR),
    help: 'how long one model request may take',
  },
  { key: 'analyze.retries', flag: '--retries <N>', kind: integer(0, 20), help: 'retries after a 429 or 5xx' },
  {
    key: 'analyze.context_tokens',
    flag: '--context-tokens <N>',
    kind: integer(2048, 2 ** 21),
    help: "the model's context size",
  },
  {
    key: 'analyze.reply_tokens',
    flag: '--reply-tokens <N>',
    kind: integer(64, 2 ** 17),
    help: "the tokens kept for the model's reply and its reasoning; a reply that is cut off gets more",
  },
  {
    key: 'analyze.prompt_file',
    flag: '--prompt-file <FILE>',
    kind: path,
    help: 'a prompt to use in place of the built-in one',
  },
  // The URL is a secret, and errors here quote the value, so it is validated where it is used.
  {
    key: 'analyze.notify',
    flag: '--notify <URL>',
    kind: text('a URL'),
    help: 'post each group to this webhook as it opens, grows and resolves',
  },
  {
    key: 'analyze.notify_format',
    flag: '--notify-format <NAME>',
    kind: choice(['slack', 'json']),
    help: 'what the webhook takes: slack or json',
  },
  {
    key: 'analyze.notify_max_age',
    flag: '--notify-max-age <TIME>',
    kind: age(SECOND),
    help: 'keep quiet about a first backfill and finished outages older than this',
  },
  {
    key: 'analyze.notify_timeout',
    flag: '--notify-timeout <TIME>',
    kind: duration(1, 5 * MINUTE),
    help: 'how long one post may take',
  },
  {
    key: 'notify.destinations',
    kind: destinations,
    help: 'the Slack, JSON and PagerDuty endpoints that messages can go to, by name',
  },
  { key: 'notify.routes', kind: routes, help: 'which alerts go to which destinations; with none, all go to all' },
];
