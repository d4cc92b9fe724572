import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';

/** A transient error: a broker is down, a leader is moving, a login was refused. */
export class KafkaUnavailable extends AlertpipeError {}

/** A broker answered, and refused the login, the certificate or the topic. At the start, a setting is likely wrong. */
export class KafkaRefusal extends KafkaUnavailable {}

/** A permanent error: reading on would skip or repeat messages. It also ends a watch. */
export class KafkaConflict extends AlertpipeError {}

/** The client wraps the real cause in several layers. */
function codesOf(error: unknown): string[] {
  return causesOf(error).map((cause) => (cause as { apiId?: string }).apiId ?? codeOf(cause) ?? '');
}

export const isRefusal = (error: unknown): boolean =>
  codesOf(error).some((code) => /SASL|CERT|UNKNOWN_CA|^UNABLE_TO_VERIFY/.test(code));

/** Describes a client error by its cause and fix. */
export function describeConnectionError(error: unknown, uses: { tls: boolean; sasl: boolean }): string {
  const [causes, codes] = [causesOf(error), codesOf(error)];
  const has = (pattern: RegExp) => codes.some((code) => pattern.test(code));
  const deepest = messageOf(causes.at(-1)).split('\n', 1)[0]?.replace(/\.$/, '');

  if (has(/^SASL_AUTHENTICATION_FAILED$/))
    return 'the login was refused. Check --kafka-username, ALERTPIPE_KAFKA_PASSWORD and --kafka-sasl';
  if (has(/^UNSUPPORTED_SASL_MECHANISM$/)) {
    const offered = causes.flatMap(
      (cause) => (cause as { response?: { mechanisms?: string[] } }).response?.mechanisms ?? [],
    );
    return `it takes another kind of login (${[...new Set(offered)].join(', ')}). Set --kafka-sasl`;
  }
  if (has(/^ILLEGAL_SASL_STATE$/)) return 'this listener takes no login. Leave out --kafka-username';
  if (has(/^ERR_TLS_CERT_ALTNAME_INVALID$/))
    return 'its certificate is for another name. Give the broker by the name in its certificate';
  if (has(/^ERR_SSL_.*(CERTIFICATE|UNKNOWN_CA)/))
    return 'it wants a client certificate that it trusts. Check --kafka-cert and --kafka-key';
  if (has(/CERT|^UNABLE_TO_VERIFY/))
    return `its certificate is not trusted (${deepest}). Name its authority with --kafka-ca`;
  if (has(/^(ENOTFOUND|EAI_AGAIN)$/)) return 'the host name is unknown. Check --kafka-brokers';
  if (has(/^(ECONNREFUSED|EHOSTUNREACH|ENETUNREACH)$/))
    return 'nothing accepts connections there. Check --kafka-brokers, and that the broker is up';
  const check = uses.tls
    ? uses.sasl
      ? 'that this listener speaks TLS'
      : 'that this listener speaks TLS, and whether it needs --kafka-username'
    : `whether this listener needs --kafka-tls${uses.sasl ? '' : ' or --kafka-username'}`;
  return `no Kafka broker answered (${deepest}). Check the address, and ${check}`;
}

function causesOf(error: unknown): unknown[] {
  if (!(error instanceof Error)) return [];
  const inner: unknown[] = error instanceof AggregateError ? error.errors : [error.cause];
  return [error, ...inner.flatMap(causesOf)];
}
