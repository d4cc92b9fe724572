import { isObject, parseJson } from '../values/json.js';

/** A region is required: `sns.s3.amazonaws.com` would be somebody's bucket. */
const CONFIRM_URL =
  /^https:\/\/sns\.[a-z]{2}(?:-[a-z]+)+-\d+\.amazonaws\.com(?:\.cn)?\/\?Action=ConfirmSubscription&TopicArn=(?<topic>[\w:.%-]{1,400})&Token=\w{1,1024}$/;
/** A confirmation takes about 2 KB. Larger bodies are not parsed a second time. */
const LARGEST_BODY = 16 << 10;
const MOST_REMEMBERED = 1000;

const OCCASIONS = new Map([
  ['SubscriptionConfirmation', 'SNS asks to confirm a subscription to'],
  ['UnsubscribeConfirmation', 'SNS has ended the subscription to'],
]);

/** The URL that confirms an SNS subscription holds a token, which is masked on disk. Only here can it be seen whole. */
export class SnsConfirmations {
  /** SNS sends a message again if its answer is slow. */
  private readonly shown = new Set<string>();

  /** What to tell the user about a body, if it is a confirmation that has not been shown. The URL is never opened. */
  noticeOf(body: Buffer): string | undefined {
    if (body.length > LARGEST_BODY || !body.includes('"SubscribeURL"')) return undefined;
    const parsed = parseJson(body.toString().trim());
    const { Type, SubscribeURL } = 'value' in parsed && isObject(parsed.value) ? parsed.value : {};
    const [occasion, url] = [OCCASIONS.get(String(Type)), String(SubscribeURL)];
    if (!occasion || this.shown.has(url)) return undefined;
    if (this.shown.size === MOST_REMEMBERED) this.shown.clear();
    this.shown.add(url);
    const topic = CONFIRM_URL.exec(url)?.groups?.topic?.replace(/%3A/gi, ':');
    if (!topic) return "An SNS confirmation arrived whose SubscribeURL is not one of Amazon SNS's, so it is not shown.";
    return `${occasion} ${topic}. If you want its alarms, open this URL, which is not stored:\n${url}`;
  }
}
