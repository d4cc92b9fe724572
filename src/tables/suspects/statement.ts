import type { Dialect } from '../../engine/dialect.js';
import { MASK } from '../logs/masks.js';
import { shapeOf, templateOfShape } from '../logs/template.js';

/*
 * Which statement in the code wrote a log line? Its template is nearly the answer, but two statements can share one,
 * and one can have several, as when a long list is cut short. Where a line begins with its place in the code, such as
 * `cart.go:42` or `shop.Cart#42`, that settles it.
 */

const re = String.raw;
const PLACE = re`\[?[\w.$/-]+\.(?:[\w$]+#|(?:java|kt|scala|go|py|[jt]s|rb|rs|cc?|cpp|cs|php):)[0-9]{1,5}\b\]?`;
/** So many characters follow a place, only to make it readable. */
const OPENING = 40;

/** A select list for the `place` and the `shape` of a message, of which there are few distinct pairs. */
export function placeAndShape(sql: Dialect, message: string): string {
  return `${sql.firstMatch(message, `^${PLACE}`)} as place, ${shapeOf(sql, message)} as shape`;
}

/** A query for each `place` and `shape` in `lines`, with its `statement`. */
export function statements(sql: Dialect, lines: string): string {
  const rest = `substring(shape, length(${shapeOf(sql, 'place')}) + 1)`;
  const ownWords = sql.replaceAll(templateOfShape(sql, rest), re`[^\p{L}]+$`, '');
  const opening = `substring(${sql.replaceAll('own_words', re`[^\p{L}]*${MASK.replace('*', re`\*`)}.*`, '')}, 1, ${OPENING})`;
  return `
    select place, shape, case when place = '' then own_words else ${sql.trim(`place || ' ' || ${opening}`)} end as statement
    from (select *, ${ownWords} as own_words from (select distinct place, shape from ${lines}) as seen) as worded`;
}
