import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, MINUTE } from '../../dist/support/duration.js';
import { cached } from './cache.js';
import { NOW } from './fleet.js';

/*
 * A month of a Prometheus, in which each service has 25 series, one rule and five outages. A service is scraped each
 * minute around its outages, which is all that is asked for, and else each hour, which keeps the backfill short.
 */

const DAYS = 30;
const MINUTES_A_DAY = DAY / MINUTE;
const OUTAGES = 5;
const OUTAGE_MINUTES = 20;
const DENSE = { before: 130, after: 30 };
const BOUNDS = ['0.01', '0.05', '0.1', '0.5', '1', '5', '+Inf'];
const START = NOW - DAYS * DAY;

/**
 * The folder holds `data` and `prometheus.yml`.
 * @param {number} services
 */
export function cachedHistory(services) {
  return cached('prometheus', { services, DAYS, OUTAGES, OUTAGE_MINUTES, DENSE }, (folder) => {
    const numbers = Array.from({ length: services }, (_, number) => number);
    const [rules, text] = [join(folder, 'rules.yml'), join(folder, 'day.txt')];
    writeFileSync(rules, JSON.stringify({ groups: [{ name: 'services', rules: numbers.map(ruleOf) }] }));
    writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify({ rule_files: [rules] }));
    // promtool reads its whole input once for each block, so it is given a day at a time.
    for (let day = 0; day < DAYS; day++) {
      writeFileSync(text, `${numbers.map((number) => linesOf(number, day)).join('')}# EOF\n`);
      const args = ['tsdb', 'create-blocks-from', '--max-block-duration=1000h', 'openmetrics'];
      execFileSync('promtool', [...args, text, join(folder, 'data')]);
    }
    rmSync(text);
    const [since, until] = [START, NOW].map((time) => new Date(time).toISOString());
    return { folder, since, until, rules: services, series: services * 25, episodes: services * OUTAGES };
  });
}

/** @param {number} number */
function ruleOf(number) {
  const rate = (matcher = '') => `sum by (job) (rate(http_requests_total{job="service-${number}"${matcher}}[5m]))`;
  return { alert: `Errors${number}`, expr: `${rate(',code="500"')} / ${rate()} > 0.05`, labels: { severity: 'page' } };
}

/**
 * The minutes at which a service's outages begin: one in each fifth of the month, spread by the golden ratio.
 * @param {number} number
 */
function outagesOf(number) {
  const part = (DAYS * MINUTES_A_DAY) / OUTAGES;
  const room = part - DENSE.before - 2 * DENSE.after;
  return Array.from({ length: OUTAGES }, (_, index) => {
    const share = ((number * OUTAGES + index) * 0.618034) % 1;
    return index * part + DENSE.before + Math.floor(share * room);
  });
}

/**
 * @param {number} number
 * @param {number} day
 */
function linesOf(number, day) {
  const outages = outagesOf(number);
  const job = `job="service-${number}"`;
  /** @type {string[]} */
  const lines = [];
  for (let minute = day * MINUTES_A_DAY; minute < (day + 1) * MINUTES_A_DAY; minute++) {
    const near = outages.find((start) => minute >= start - DENSE.before && minute < start + DENSE.after);
    if (near === undefined && minute % 60 !== 0) continue;
    const time = (START + minute * MINUTE) / 1000;
    /** @type {(series: string, value: number) => void} */
    const add = (series, value) => void lines.push(`${series} ${value} ${time}\n`);
    // Requests fail from two minutes before the alert.
    const bad = outages.reduce((sum, start) => sum + Math.min(OUTAGE_MINUTES, Math.max(0, minute - start + 2)), 0);
    const [requests, failures] = [minute * 600 + ((minute * 7) % 50), minute + bad * 200];
    for (const pod of [0, 1]) {
      const labels = `${job},namespace="shop",pod="service-${number}-${pod}"`;
      add(`http_requests_total{${labels},code="200"}`, requests - failures);
      add(`http_requests_total{${labels},code="500"}`, failures);
      for (const [index, bound] of BOUNDS.entries()) {
        const slower = bound === '+Inf' ? 0 : Math.floor(requests / 3 ** (index + 1)) + (index < 5 ? bad * 100 : 0);
        add(`http_request_duration_seconds_bucket{${labels},le="${bound}"}`, requests - slower);
      }
      add(`up{${labels}}`, 1);
      add(`process_cpu_seconds_total{${labels}}`, requests / 50);
      add(`process_resident_memory_bytes{${labels}}`, 2e8 + (minute % 97) * 1e5);
    }
    add(`app_build_info{${job},namespace="shop",version="1.${Math.floor(day / 7)}"}`, 1);
    if (near === undefined || minute < near || minute >= near + OUTAGE_MINUTES) continue;
    const alert = `alertname="Errors${number}",${job},severity="page"`;
    add(`ALERTS{${alert},alertstate="firing"}`, 1);
    add(`ALERTS_FOR_STATE{${alert}}`, (START + near * MINUTE) / 1000);
  }
  return lines.join('');
}
