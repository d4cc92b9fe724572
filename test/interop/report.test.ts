import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { renderReport } from '../../src/report/html.js';
import { readReport } from '../../src/report/read/index.js';
import { HOSTILE, hostileEvents, MORNING, SETTINGS } from '../report/fixture.js';
import { runCli } from '../support/cli.js';
import { firing, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`);
const PHONE = { viewport: { width: 375, height: 720 }, isMobile: true, hasTouch: true };

let browser: Browser;
beforeAll(async () => {
  const executablePath = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync);
  if (!executablePath) throw new Error('The interop tests need chromium on the PATH.');
  browser = await chromium.launch({ executablePath, args: ['--no-first-run', ...QUIET] });
});
afterAll(() => browser?.close());

async function reportOn(events, settings = {}) {
  const lake = testLake(settings);
  if (events.length > 0) {
    lake.land(events);
    await lake.run();
  }
  const file = join(scratchFolder(), 'report.html');
  writeFileSync(file, await renderReport(await readReport(lake.open())));
  return file;
}

/** The test fails if the page logs an error, breaks its content policy, or asks for anything but its own file. */
async function open(file, options = {}, hash = '') {
  const page = await browser.newPage({ offline: true, timezoneId: 'Asia/Kolkata', ...options });
  const url = pathToFileURL(file).href;
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => faults.push(message.text()));
  page.on('request', (request) => request.url().split('#')[0] !== url && faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url + hash);
  await page.waitForSelector('h1');
  return page;
}

const soon = (read) => expect.poll(read, { timeout: 20_000 });
const listed = (page) => soon(() => page.locator('.row b').allTextContents());
const title = (page) => soon(() => page.locator('h3').innerText());
const overflow = (page) =>
  page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);

test('the open outage comes first, in UTC, and every filter narrows the list', async () => {
  const page = await open(await reportOn(MORNING, SETTINGS));
  expect(await page.innerText('h1')).toBe('1 open outage');
  expect(await page.innerText('.detail header')).toContain('2026-03-02 10:30 – 10:36');
  expect(await page.getAttribute('.analysis a', 'href')).toBe('https://wiki.example/cpu');
  expect(await page.locator('.metric canvas').count()).toBe(2);

  await page.getByLabel('Search groups').fill('WORKER-7');
  await listed(page).toEqual(['batch']);
  await page.getByLabel('Status').selectOption('muted');
  await page.getByText('Clear the filters').click();
  await page.getByLabel('Severity').selectOption('HIGH');
  await listed(page).toEqual(['api', 'batch']);
  await page.getByRole('button', { name: 'evictions' }).click();
  await listed(page).toEqual(['cache']);
  expect(await page.innerText('.detail')).toMatch(/muted by .*known-noise/);
  await page.locator('#services .node[role=button]').press('Enter');
  await listed(page).toEqual(['api']);
  await page.getByLabel('Remove the filter api').click();

  const timeline = page.locator('.timeline .u-over');
  await timeline.hover({ position: { x: 5, y: 20 } });
  await page.mouse.down();
  await timeline.hover();
  await page.mouse.up();
  await listed(page).toEqual(['batch']);
});

test('it works by keyboard, in both themes, by link and on a phone', async () => {
  const file = await reportOn(MORNING, SETTINGS);
  const page = await open(file, { colorScheme: 'dark' });
  const look = () =>
    page.evaluate(() => [getComputedStyle(document.body).color, document.querySelector('canvas').toDataURL()]);
  const [darkText, darkChart] = await look();
  await page.getByText('Light theme').press('Enter');
  await soon(async () => (await look()).filter((each) => each === darkText || each === darkChart)).toEqual([]);

  for (const key of ['/', 'Tab', 'Tab', 'Tab', 'Tab', 'ArrowDown']) await page.keyboard.press(key);
  await title(page).toBe('job_failed on batch');
  await title(await open(file, {}, new URL(page.url()).hash)).toBe('job_failed on batch');

  const phone = await open(file, PHONE);
  expect(await phone.isVisible('.detail')).toBe(false);
  await phone.locator('.row').first().tap();
  await phone.waitForSelector('.detail');
  await soon(async () => (await phone.locator('.metric canvas').first().boundingBox()).width).toBeGreaterThan(250);
  expect([await phone.isVisible('.list'), await overflow(phone)]).toEqual([false, 0]);
  await phone.goBack();
  await soon(() => phone.isVisible('.list')).toBe(true);
});

test('hostile text stays text, and long names stay inside the page', async () => {
  const settings = {
    runbooks: Object.fromEntries(HOSTILE.map((text) => [text, HOSTILE[3]])),
    topology: { dependencies: { api: HOSTILE } },
  };
  const file = await reportOn(hostileEvents(), settings);
  const shown = HOSTILE.map((text) => text.replace('\u202e', '\\u202e'));
  for (const options of [{}, PHONE]) {
    const page = await open(file, options);
    const services = await page.locator('.row b').allTextContents();
    expect(services.toSorted()).toEqual(shown.toSorted());
    for (const [index, service] of services.entries()) {
      await page.locator('.row').nth(index).dispatchEvent('click');
      await soon(() => page.textContent('.metric b')).toBe(service);
      expect(await page.locator('#app :is(img, script, a:not([href^="#"]))').count()).toBe(0);
      expect(await overflow(page)).toBe(0);
    }
    expect(await page.locator('#services .node').count()).toBe(HOSTILE.length + 1);
    expect(await page.title()).toBe('alertpipe report');
  }
});

test('long lists say where they stop, and search reaches past that', async () => {
  const page = await open(
    await reportOn(Array.from({ length: 120 }, (_, n) => firing('10:30', { application_id: `s${n}!` }))),
  );
  expect(await page.innerText('#noisiest')).toContain('Showing 15 of 120 alerts');
  await page.getByText('Showing 50 of 120').click();
  await listed(page).toHaveLength(100);
  const drawn = await page.locator('.row b').allTextContents();
  const undrawn = Array.from({ length: 120 }, (_, n) => `s${n}!`).find((name) => !drawn.includes(name));
  await page.getByLabel('Search groups').fill(undrawn);
  await listed(page).toEqual([undrawn]);
});

test('a cascade shows its suspect, with evidence and the calls that lead to it', async () => {
  const cwd = scratchFolder();
  for (const args of [['generate', 'database-fault'], ['run-all'], ['report']])
    expect(await runCli(args, { cwd })).toMatchObject({ status: 0 });
  const page = await open(join(cwd, 'alertpipe-report.html'));
  const suspect = await page.locator('.suspects b').first().innerText();
  expect(suspect).toMatch(/db/);
  expect(await page.locator('.suspects p').first().innerText()).not.toBe('');
  expect(await page.textContent('.detail .node.suspect')).toContain(suspect);
  expect(await page.locator('#services .call').count()).toBeGreaterThanOrEqual(3);
});

test('an empty lake gives a page that says so', async () => {
  expect(await (await open(await reportOn([]))).innerText('h1')).toBe('The lake is empty');
});
