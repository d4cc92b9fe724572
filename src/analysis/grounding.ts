import type { Analysis } from './analyzer.js';

const MOST_NAMES = 10;
const NAME = /[\p{L}\d]+(?:[-_./][\p{L}\d]+)*/gu;
const SERVICE_LIKE =
  /\b[a-z][a-z\d]*(?:[-_][a-z\d]+)*[-_](?:api|service|svc|db|gateway|worker|proxy|server|cache|queue|broker|backend|frontend)\b/gi;
const SERVICE_SUFFIX = /[-_]?(service|svc)$/i;
const CLASS_LIKE = /\b(?:[A-Z][a-z\d]+)+(?:Service|Gateway|Worker)\b/g;
const VERSION_LIKE = [
  /(?<![\w./-])v\d+(?:\.\d+)*(?:-(?:rc|alpha|beta)\.?\d*)?(?!\w)/gi,
  // `2.4.1`, unless it is a date or part of an IP address.
  /(?<![\w.:])(?!\d\d?\.\d\d?\.(?:19|20)\d\d\b)\d+\.\d+\.\d+(?!\.?\w)/g,
  /(?<=\b(?:version|release) )\d+\.\d+(?!\.?\w| ?(?:%|(?:s|ms|sec|seconds|min|minutes|hours|days|times)\b))/gi,
  /(?<=\b(?:commit|revision|build|version|release|deployment) )(?=\d*[a-f])(?=[a-f]*\d)[\da-f]{7,40}\b/g,
];

/** Words that engineers use of any system. A name made of these alone may be plain English. */
const ORDINARY = new Set(
  `a account accounts admin alert alerts an api app application auth authentication backend background backup batch
  broker build by cache client cluster compute config connection core cpu cross data database db default denial
  dependency dependent deploy disk dns downstream edge email end event events external file files front frontend
  gateway health host http in index ingress inter internal intra job jobs kernel level load local log logging logs
  mail main memory message messaging metrics micro monitor monitoring multi network node non notification
  notifications of off on order orders out party per platform pool primary process proxy quality query queue read
  remote replica report request rest reverse root same scheduler search security self server service services session
  shared side single sql storage store svc system task test the third to traffic unknown upstream user users web
  worker workers write`.split(/\s+/),
);

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

/** Returns a function that lists the services and versions which an answer names although its prompt does not. */
export function groundingCheck(services: Iterable<string>): (answer: Analysis, prompt: string) => string[] {
  const known = new Map([...services].map((name) => [wordsOf(name).join(' '), name]));
  return ({ root_cause, summary, recommended_action, patterns }, prompt) => {
    const answer = [root_cause, summary, recommended_action, ...patterns].join('\n');
    const promptWords = ` ${wordsOf(prompt).join(' ')} `;
    const isInPrompt = (name: string) => promptWords.includes(` ${wordsOf(name).join(' ')} `);
    const ungrounded = [
      ...knownIn(answer, known).filter((name) => !isInPrompt(name)),
      // "payments-service" is a fair way to speak of payments.
      ...serviceLikeIn(answer).filter((name) => !isInPrompt(name) && !isInPrompt(name.replace(SERVICE_SUFFIX, ''))),
    ];
    const versions = VERSION_LIKE.flatMap((pattern) => answer.match(pattern) ?? []);
    const names = [...withoutParts(ungrounded), ...versions.filter((version) => !hasVersion(prompt, version))];
    return [...new Set(names)].slice(0, MOST_NAMES);
  };
}

/** A service with an ordinary name, such as `cache`, counts only where it is quoted or called a service. */
function knownIn(answer: string, known: ReadonlyMap<string, string>): string[] {
  const found: string[] = [];
  for (const { 0: token, index } of answer.matchAll(NAME)) {
    const [before, after] = [answer.slice(Math.max(0, index - 1), index), answer.slice(index + token.length)];
    const isMarked = (/[`"']/.test(before) && after.startsWith(before)) || /^ service\b/i.test(after);
    const words = wordsOf(token).slice(0, 12);
    for (let from = 0; from < words.length; from++) {
      for (let to = from + 1; to <= words.length; to++) {
        const part = words.slice(from, to).join(' ');
        const name = known.get(part);
        const isPlain = ORDINARY.has(part) || /^(\d+|.{1,2})$/.test(part);
        if (name && (!isPlain || (isMarked && words.length === 1))) found.push(name);
      }
    }
  }
  return found;
}

function serviceLikeIn(answer: string): string[] {
  const parts = (name: string) => wordsOf(name.replace(/(?<=[a-z\d])(?=[A-Z])/g, ' '));
  return [...(answer.match(SERVICE_LIKE) ?? []), ...(answer.match(CLASS_LIKE) ?? [])].filter(
    (name) => !parts(name).every((word) => ORDINARY.has(word)),
  );
}

/** Keeps one spelling of each name, and drops `billing` if `billing-api` is listed. */
function withoutParts(names: readonly string[]): string[] {
  const spelled = new Map(names.toReversed().map((name) => [` ${wordsOf(name).join(' ')} `, name]));
  const keys = [...spelled.keys()];
  const wholes = keys.filter((key) => !keys.some((other) => other !== key && other.includes(key)));
  return names.filter((name) => wholes.some((key) => spelled.get(key) === name));
}

/** Whether the prompt names a version. A leading `v` is optional and a prefix counts: `v2.4` matches `2.4.1`. */
function hasVersion(prompt: string, version: string): boolean {
  const number = version.replace(/^v/i, '').replaceAll('.', '\\.');
  if (/^[\da-f]{7,}$/.test(version)) return prompt.includes(version);
  // A bare 9 in the prompt is more likely a count.
  const pattern = /^\d+$/.test(number)
    ? `(?<![a-z\\d])v${number}(?!\\d)|- ${number}(\\.\\d+)* (deployed|of) `
    : `(?<![\\d.])${number}(?!\\d)`;
  return new RegExp(pattern, 'i').test(prompt);
}
