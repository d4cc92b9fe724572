import type { NoReply, Reply } from '../../support/http/client.js';
import { shorten } from '../../support/text.js';
import { isObject, type JsonObject } from '../values/json.js';
import { HOW_TO_LOG_IN } from './access.js';
import { PrometheusRefusal, PrometheusUnavailable, QueryRejected, QueryTooLarge } from './errors.js';

const NOT_IMPLEMENTED = 501;
/** How Prometheus, Thanos, Mimir and VictoriaMetrics say that a query is over one of their limits. */
const OVER_LIMIT =
  /too many samples|exceed(s|ed) (the )?(max|limit)|limit \S+ violated|query timed out|-search\.max|err-mimir-max/i;

/** The body of a successful reply, or the error that says what went wrong. */
export function bodyOf(reply: Reply | NoReply, address: string): JsonObject | PrometheusUnavailable {
  const server = `Prometheus at ${address}`;
  if ('failure' in reply) return noReply(reply, server);
  const { status, text, location } = reply;
  if (text === undefined) return new QueryTooLarge(`${server} sent a reply that is too large to read.`);
  const body = parse(text);
  if (reply.ok && body?.status === 'success') return body;

  const said = shorten((typeof body?.error === 'string' ? body.error : text).trim().replace(/\s+/g, ' '), 300);
  const answered = `${server} answered ${status}${said && !said.startsWith('<') ? ` (${said})` : ''}.`;
  if (status === 401 || status === 403) {
    const fix = /org.?id|tenant/i.test(said)
      ? 'Name the tenant: --prometheus-headers X-Scope-OrgID=NAME'
      : HOW_TO_LOG_IN;
    return new PrometheusRefusal(`${answered} ${fix}.`);
  }
  if (location) {
    const target = location.origin + location.pathname;
    return new PrometheusRefusal(
      `${server} redirects to ${target}. Give that address, or log in if it is a login page.`,
    );
  }
  if (status !== 429 && !reply.ok && OVER_LIMIT.test(said)) return new QueryTooLarge(answered);
  if (reply.isTransient && status !== NOT_IMPLEMENTED) return new PrometheusUnavailable(answered);
  if (body?.status === 'error' && status !== 404) return new QueryRejected(answered);
  if (/HTTP request to an HTTPS|sent to HTTPS/i.test(text)) return new PrometheusRefusal(`${answered} Use https://.`);
  return new PrometheusRefusal(
    `${address} is not the root of a Prometheus API: it answered ${status}${reply.ok ? ' with something else' : ''}. ` +
      "Check the port, and any path prefix, such as Mimir's /prometheus or VictoriaMetrics' /select/0/prometheus.",
  );
}

function noReply({ failure, reason, fix }: NoReply, server: string): PrometheusUnavailable {
  if (failure === 'timeout')
    return new PrometheusUnavailable(`${server} did not answer in time. Check its load, or raise prometheus.timeout.`);
  if (/CERT|SIGNATURE/.test(reason))
    return new PrometheusRefusal(
      `${server} has a certificate that is not trusted (${reason}). Check the host name, and name its authority with --prometheus-ca.`,
    );
  if (/^ERR_SSL|EPROTO/.test(reason))
    return new PrometheusRefusal(`${server} does not speak TLS (${reason}). Try http://.`);
  return new PrometheusUnavailable(
    `${server} cannot be reached (${reason}). ${fix ?? 'Check the address, and that it is running'}.`,
  );
}

function parse(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
