import { cleanEvent } from '../../events/event.js';
import { otlp } from '../../formats/otlp/index.js';
import { isObject } from '../../values/json.js';

/** The records of one request that will not become events, which OTLP calls a partial success. */
export class Rejections {
  count = 0;
  private readonly reasons = new Map<'invalid' | 'too large', string>();

  get message(): string {
    return [...this.reasons.values()].join(' ');
  }

  /** Counts what ingestion will reject of a masked batch. */
  check(batch: unknown, receivedAt: Date): void {
    if (!isObject(batch) || !otlp.recognizes(batch)) return;
    const [options, defaults] = [{ timezone: 'UTC' }, { application: () => 'unknown' }];
    // One data point may give several events.
    const records = new Set<unknown>();
    for (const { event, fault, part } of otlp.map(batch, { receivedAt: receivedAt.toISOString(), warn() {} })) {
      const outcome = fault ?? cleanEvent(event, options, defaults);
      if (typeof outcome !== 'string') continue;
      records.add(part ?? event);
      if (!this.reasons.has('invalid'))
        this.reasons.set('invalid', `Invalid records go to bronze_rejects. The first: ${outcome}.`);
    }
    this.count += records.size;
  }

  addTooLarge(limit: number): void {
    this.count++;
    this.reasons.set('too large', `A record of over ${limit >> 20} MiB is not stored. Limit the length of its values.`);
  }
}
