import type { SyntaxNode } from '@lezer/common';

/** What a rule measures, and what it compares that with. */
export interface Condition {
  /** An expression that has a value whether or not the alert fires. */
  measured: string;
  /** A constant, or an expression whose series have the labels of the alerts. */
  threshold?: number | string;
  /** The part of the rule that has a series while this condition makes it fire. */
  firing: string;
}

/**
 * The conditions of an alerting rule: one, or one for each side of an `or`, in the order in which they give an alert its
 * value. Undefined if the expression is not PromQL.
 *
 *   errors / total > 5 / 100 and total > 1     errors / total, against 0.05
 *   0.1 > free unless on (node) draining       free, against 0.1
 *   absent(up{job="api"})                      all of it, against nothing
 */
export async function conditionsOf(expression: string): Promise<Condition[] | undefined> {
  const { parser } = await import('@prometheus-io/lezer-promql');
  try {
    const root = parser.configure({ strict: true }).parse(expression).topNode;
    return parts(root).flatMap((node) => conditions({ node, source: expression }));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** A string literal. PromQL reads all of JSON's escapes but that of a lone surrogate, which no label holds. */
export const quoted = (text: string): string => JSON.stringify(text);

/** A regular expression that matches exactly these texts. */
export const anyOf = (texts: readonly string[]): string =>
  texts.map((text) => text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&')).join('|');

/** A label's name as a matcher or a grouping takes it. Prometheus 3 allows any name, in quotes. */
export const labelName = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : quoted(name));

/** An expression's series, each with one more label. */
export const withLabel = (expression: string, name: string, value: string): string =>
  `label_replace(${expression}, ${quoted(name)}, ${quoted(value.replaceAll('$', () => '$$'))}, "__name__", ".*")`;

/** VictoriaMetrics refuses a query of more than 16 KiB. */
const LONGEST_QUERY = 16_000;

export const isTooLong = (query: string): boolean => Buffer.byteLength(query) > LONGEST_QUERY;

/** The fewest queries that cover the items, by halving them until each is short enough. */
export function queriesFor<T>(items: readonly T[], write: (items: readonly T[]) => string): string[] {
  const query = write(items);
  if (items.length < 2 || !isTooLong(query)) return [query];
  const half = Math.ceil(items.length / 2);
  return [...queriesFor(items.slice(0, half), write), ...queriesFor(items.slice(half), write)];
}

interface Expression {
  node: SyntaxNode;
  source: string;
}

const COMPARISONS = new Set(['Eql', 'Neq', 'Gtr', 'Gte', 'Lss', 'Lte']);

const ARITHMETIC: Record<string, (left: number, right: number) => number> = {
  Add: (left, right) => left + right,
  Sub: (left, right) => left - right,
  Mul: (left, right) => left * right,
  Div: (left, right) => left / right,
  Mod: (left, right) => left % right,
  Pow: (left, right) => left ** right,
  Atan2: Math.atan2,
};

const SECONDS: Record<string, number> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_536_000 };

function conditions(whole: Expression, firing = textOf(whole)): Condition[] {
  const binary = binaryOf(whole);
  if (binary?.operator === 'Or') return [...conditions(binary.left), ...conditions(binary.right)];
  if (binary?.operator === 'And' || binary?.operator === 'Unless') return conditions(binary.left, firing);
  // With `bool`, a comparison filters nothing, so the rule fires whatever the threshold.
  if (!binary || !COMPARISONS.has(binary.operator) || binary.isBool) return [{ measured: textOf(whole), firing }];
  return [{ ...compared(binary), firing }];
}

function compared({ left, right, clause }: Binary): Omit<Condition, 'firing'> {
  const [subject, limit] = isScalar(left) ? [right, left] : [left, right];
  const constant = constantOf(limit);
  const inner = binaryOf(subject);
  if (inner?.isBool && constant !== undefined && !isScalar(subject)) return compared(inner);

  const measured = textOf(unfiltered(subject));
  if (constant !== undefined) return Number.isFinite(constant) ? { measured, threshold: constant } : { measured };
  // Adding the limit to zero pairs it with the same series, under the same labels, as comparing does.
  const threshold = `(${measured}) * 0 + ${clause ? `${closed(textOf(clause))} ` : ''}(${textOf(limit)})`;
  return { measured, threshold };
}

/** A bare `group_left` would take the parenthesis after it for its list of labels. */
const closed = (clause: string) => (clause.endsWith(')') ? clause : `${clause} ()`);

/** An expression without the comparisons and set operators that only drop some of its samples. */
function unfiltered(expression: Expression): Expression {
  const binary = binaryOf(expression);
  if (binary?.operator === 'And' || binary?.operator === 'Unless') return unfiltered(binary.left);
  if (!binary || !COMPARISONS.has(binary.operator) || binary.isBool || binary.clause) return expression;
  return unfiltered(isScalar(binary.left) ? binary.right : binary.left);
}

type Binary = NonNullable<ReturnType<typeof binaryOf>>;

function binaryOf(expression: Expression) {
  const { node, source } = unwrapped(expression);
  const [left, operator, ...rest] = parts(node);
  const right = rest.at(-1);
  if (node.name !== 'BinaryExpr' || !left || !operator || !right) return undefined;
  const clause = node.getChild('MatchingModifierClause');
  return {
    left: { node: left, source },
    operator: operator.name,
    right: { node: right, source },
    isBool: node.getChild('BoolModifier') !== null,
    clause: clause ? { node: clause, source } : undefined,
  };
}

function constantOf(expression: Expression): number | undefined {
  const { node, source } = unwrapped(expression);
  const text = source.slice(node.from, node.to);
  if (node.name === 'NumberDurationLiteral') return numberOf(text);
  if (node.name === 'UnaryExpr' && node.lastChild) {
    const operand = constantOf({ node: node.lastChild, source });
    return operand !== undefined && text.startsWith('-') ? -operand : operand;
  }
  const binary = binaryOf(expression);
  if (!binary) return undefined;
  const [left, right] = [constantOf(binary.left), constantOf(binary.right)];
  return left === undefined || right === undefined ? undefined : ARITHMETIC[binary.operator]?.(left, right);
}

/** A literal such as `1e3`, `0xff`, `1_000` or `1h30m`, which counts in seconds. */
function numberOf(literal: string): number {
  const digits = literal.replace(/^[+-]\s*|_/g, '');
  const units = /^0x/.test(digits) ? [] : [...digits.matchAll(/(\d+)(ms|[smhdwy])/g)];
  const seconds = units.reduce((sum, [, count, unit = '']) => sum + Number(count) * (SECONDS[unit] ?? 0), 0);
  return (literal.startsWith('-') ? -1 : 1) * (units.length > 0 ? seconds : Number(digits));
}

function isScalar(expression: Expression): boolean {
  const { node, source } = unwrapped(expression);
  if (node.name === 'NumberDurationLiteral') return true;
  if (node.name === 'UnaryExpr' && node.lastChild) return isScalar({ node: node.lastChild, source });
  if (node.name === 'FunctionCall') return ['Scalar', 'Time', 'Pi'].includes(node.firstChild?.firstChild?.name ?? '');
  const binary = binaryOf(expression);
  return binary !== undefined && isScalar(binary.left) && isScalar(binary.right);
}

function unwrapped({ node, source }: Expression): Expression {
  const [inner] = node.name === 'ParenExpr' ? parts(node) : [];
  return inner ? unwrapped({ node: inner, source }) : { node, source };
}

function textOf(expression: Expression): string {
  const { node, source } = unwrapped(expression);
  return source.slice(node.from, node.to);
}

/** A node's children, without comments. */
function parts(node: SyntaxNode): SyntaxNode[] {
  const children: SyntaxNode[] = [];
  for (let child = node.firstChild; child; child = child.nextSibling) {
    if (child.name !== 'LineComment') children.push(child);
  }
  return children;
}
