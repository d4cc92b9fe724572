import { DAY } from '../../support/duration.js';
import { type Micros, type Millis, toMillis } from '../../support/time.js';
import type { RecordDecoder } from '../events/decoder.js';
import { parseTime } from '../values/time.js';
import { inferDateOrder } from './locale.js';
import { AmbiguityError } from './reader.js';

/** In a log with no years, a month this far before the first line's month belongs to the next year. */
const MONTHS_TO_WRAP = 6;

/** Settles what the times of a text log leave open: the year, and the order of day and month. */
export class Calendar {
  private readonly firstMonth: number | undefined;

  /** `times` are those of the file's first entries. */
  constructor(
    private readonly decoder: RecordDecoder,
    times: readonly string[],
  ) {
    const [first = ''] = times;
    const lacksYear = String(parseTime(first, { timezone: 'UTC' })).includes('--year');
    if (lacksYear && decoder.config.year === undefined) {
      throw new AmbiguityError(
        `its times, such as "${first}", name no year. Give the year of its first line with --year`,
      );
    }
    const aYearLater = lacksYear ? inYear(first, (decoder.config.year ?? 0) + 1) : 0;
    if (Math.abs(decoder.modifiedAt - aYearLater) < 7 * DAY)
      decoder.warn('by --year, this log begins a year before it was last written. Check --year');
    this.firstMonth = lacksYear ? monthOf(first) : undefined;
    decoder.options.date_order ??= inferDateOrder(times);
  }

  /** Sets the year in which the decoder reads this time. */
  turnTo(time: unknown): void {
    const { options, config } = this.decoder;
    if (this.firstMonth === undefined || config.year === undefined) return;
    options.year = config.year + (this.firstMonth - monthOf(String(time)) >= MONTHS_TO_WRAP ? 1 : 0);
  }
}

/** When a time that names no year would be in this year, or NaN. */
function inYear(time: string, year: number): Millis {
  return toMillis(Number(parseTime(time, { timezone: 'UTC', year })) as Micros);
}

const monthOf = (time: string) => new Date(inYear(time, 2000)).getUTCMonth();
