/*
 * Spark SQL that rounds and prints numbers exactly as DuckDB does. Spark's own casts start from Java's decimal text of
 * a double, not from its binary value, so 2.675 would round up and 2e23 would print as 1.9999999999999998E23.
 */

const [TWO_40, TWO_53, TWO_64] = [2n ** 40n, 2n ** 53n, 2n ** 64n];
const BILLION = 1_000_000_000;

/** Computes `value` once, and names it for `body`. */
function bind(name: string, value: string, body: string): string {
  return `transform(array(${value}), ${name} -> ${body})[0]`;
}

/** DuckDB parses a literal as a decimal. Past 2^53 in digits, it converts the whole part and the fraction separately. */
export function literal(value: number): string {
  const [, whole, fraction = ''] = /^(\d+)\.(\d+)$/.exec(String(value)) ?? [];
  return whole && BigInt(whole + fraction) > TWO_53 ? `(${whole}d + ${fraction}d / 1e${fraction.length})` : `${value}d`;
}

/** `%.Nf`: the exact value, rounded half to even. */
export function decimals(number: string, places: number): string {
  const scale = 10 ** places;
  // Dekker's split gives the exact rounding error of `_f * scale`, which tells whether an apparent tie rounds up or down.
  const high = '(_f * 134217729d - (_f * 134217729d - _f))';
  const error = `((${high} * ${scale} - _f * ${scale}) + (_f - ${high}) * ${scale})`;
  const units = `cast(rint(_f * ${scale} + if(_f * ${scale} % 1 = 0.5d, signum(${error}) / 4, 0)) as bigint)`;
  const fraction = places > 0 ? ` || '.' || lpad(cast(_u % ${scale} as string), ${places}, '0')` : '';
  const whole = places > 0 ? `floor(abs(_x)) + _u div ${scale}` : 'cast(rint(abs(_x)) as bigint)';
  const small = bind('_u', bind('_f', 'abs(_x) % 1', units), `cast(${whole} as string)${fraction}`);
  const large = `${hugeDigits('abs(_x)')} || '${places > 0 ? '.' : ''}${'0'.repeat(places)}'`;
  const text = `if(startswith(cast(_x as string), '-'), '-', '') || if(abs(_x) < 9e18, ${small}, ${large})`;
  return bind('_x', `cast(${number} as double)`, `if(_x is null, null, ${text})`);
}

/** All digits of a double too large for a bigint: its leading bits as base-10^9 digits, doubled once per remaining bit. */
function hugeDigits(number: string): string {
  const bits = `cast(${number} / pow(2, _e) as bigint)`;
  const groups = `array(${bits} % ${BILLION}, ${bits} div ${BILLION} % ${BILLION}, ${bits} div ${BILLION} div ${BILLION})`;
  const doubled = `transform(_g, (_d, _i) -> _d * 2 % ${BILLION} + if(_i > 0 and get(_g, _i - 1) >= ${BILLION / 2}, 1, 0))`;
  const all = `aggregate(sequence(1, _e), ${groups} || array_repeat(0L, 33), (_g, _s) -> ${doubled})`;
  const text = `trim(leading '0' from array_join(transform(reverse(${all}), _p -> lpad(cast(_p as string), 9, '0')), ''))`;
  return bind('_e', `cast(log2(${number}) as int) - 58`, text);
}

interface Notation {
  /** Powers of ten that are written out in full. */
  plain: [from: number, to: number];
  /** SQL for what follows the `e`, from the power `_n`. */
  exponent: string;
}

export const AS_JSON: Notation = { plain: [-6, 20], exponent: 'cast(_n as string)' };
export const AS_TEXT: Notation = { plain: [-4, 15], exponent: "format_string('%+03d', _n)" };

/**
 * The shortest digits that read back as this double. Java has them only from version 19, but Spark's Jackson does.
 * Spark allows such a call anywhere but inside an aggregate.
 */
export function shortest(number: string, { plain: [from, to], exponent }: Notation): string {
  const jackson = "reflect('com.fasterxml.jackson.core.io.NumberOutput', 'toString', abs(_x), true)";
  // Jackson prints two digits where one would read back the same, as in 4.9E-324. Only the tiniest doubles are affected.
  const oneDigit = "upper(format_string('%.0e', abs(_x)))";
  const javaText = `if(abs(_x) < 1e-320 and cast(${oneDigit} as double) = abs(_x), ${oneDigit}, ${jackson})`;
  const mantissa = "split_part(_t, 'E', 1)";
  const digits = `replace(${mantissa}, '.', '')`;
  const power = `coalesce(cast(nullif(split_part(_t, 'E', 2), '') as int), 0) + length(split_part(${mantissa}, '.', 1))
    - 1 - length(${digits}) + length(trim(leading '0' from ${digits}))`;
  const formatted = `case
    when _n < ${from} or _n > ${to} then left(_d, 1) || if(length(_d) > 1, '.', '') || substring(_d, 2) || 'e' || ${exponent}
    when _n < 0 then '0.' || repeat('0', -_n - 1) || _d
    else rpad(_d, _n + 1, '0') || '.' || if(length(_d) > _n + 1, substring(_d, _n + 2), '0') end`;
  const text = bind('_t', javaText, bind('_d', `trim(both '0' from ${digits})`, bind('_n', power, formatted)));
  const signed = `case when _x = 0 then cast(_x as string) when _x < 0 or _x > 0 then if(_x < 0, '-', '') || ${text} end`;
  return bind('_x', `cast(${number} as double)`, signed);
}

/** A whole number of billionths: the product in double precision, rounded half away from zero. */
export function toFixedPoint(number: string): string {
  const scaled = `((${number}) * 1e9)`;
  const small = `cast(${scaled} as bigint) + cast(${scaled} % 1 * 2 as bigint)`;
  const part = (value: string) => `cast(cast(${value} as bigint) as decimal(19, 0))`;
  const large = `${part(`${scaled} / ${TWO_40}d`)} * ${TWO_40} + ${part(`${scaled} % ${TWO_40}d`)}`;
  return `cast(if(abs(${scaled}) < 9e18, ${small}, ${large}) as decimal(38, 0))`;
}

/** Converts a fixed-point sum to a double, rounding at the same steps as DuckDB. */
export function fromFixedPoint(sum: string): string {
  const double = (value: string) => `cast(${value} as double)`;
  const low = `pmod(_w, ${TWO_64})`;
  const whole = bind(
    '_w',
    `cast((_b - _b % ${BILLION}) / ${BILLION} as decimal(30, 0))`,
    `if(_w < 0 and _w >= -${TWO_64}, -${double('-_w - 1')} - 1, ${double(low)} + ${double(`_w - ${low}`)})`,
  );
  return bind(
    '_b',
    sum,
    `if(abs(_b) <= ${TWO_53}, ${double('_b')} / 1e9, ${whole} + ${double(`_b % ${BILLION}`)} / 1e9)`,
  );
}
