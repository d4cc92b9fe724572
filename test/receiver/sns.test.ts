import { expect, test } from 'vitest';
import { SnsConfirmations } from '../../src/sources/receiver/sns.js';
import { testLake } from '../support/lake.js';
import { filesIn, post, startReceiveCommand } from './receiver.js';

const TOPIC = 'arn:aws:sns:eu-west-1:123456789012:alarms';
const TOKEN = '5e1f09ab'.repeat(30);
const urlAt = (origin) => `${origin}/?Action=ConfirmSubscription&TopicArn=${TOPIC}&Token=${TOKEN}`;
const URL = urlAt('https://sns.eu-west-1.amazonaws.com');

function confirmation(SubscribeURL, Type = 'SubscriptionConfirmation') {
  const Timestamp = '2026-03-02T10:00:00.000Z';
  const message = { Type, MessageId: 'm1', Token: TOKEN, TopicArn: TOPIC, Message: 'Visit', SubscribeURL, Timestamp };
  return JSON.stringify(message, null, 2);
}

test('receive prints the URL of a confirmation once, and stores it masked', async () => {
  const lake = testLake();
  const { url, child, done } = await startReceiveCommand(lake.folder);
  const headers = { 'content-type': 'text/plain; charset=UTF-8', 'x-amz-sns-message-type': 'SubscriptionConfirmation' };
  for (const _ of [1, 2]) expect((await post(url, confirmation(URL), headers)).status).toBe(200);
  child.kill('SIGTERM');
  const { stdout, stderr } = await done;
  expect(stderr.split('\n').filter((line) => line.includes(TOKEN))).toEqual([URL]);
  expect(stdout).not.toContain(TOKEN);
  const stored = filesIn(`${lake.folder}/landing`).join('');
  expect(stored).toContain('ConfirmSubscription');
  expect(stored).not.toContain(TOKEN.slice(0, 16));
});

const noticeOf = (...args) => new SnsConfirmations().noticeOf(Buffer.from(confirmation(...args)));

test('only an address of SNS is shown', () => {
  for (const origin of ['https://sns.us-gov-west-1.amazonaws.com', 'https://sns.cn-north-1.amazonaws.com.cn'])
    expect(noticeOf(urlAt(origin))).toContain(`\n${urlAt(origin)}`);
  expect(noticeOf(URL, 'UnsubscribeConfirmation')).toContain(`ended the subscription to ${TOPIC}`);
  expect(noticeOf(URL, 'Notification')).toBeUndefined();
  for (const url of [
    urlAt('http://sns.eu-west-1.amazonaws.com'),
    urlAt('https://sns.eu-west-1.amazonaws.com.example.com'),
    urlAt('https://sns.eu-west-1.amazonaws.com@example.com'),
    urlAt('https://sns.s3-eu-west-1.amazonaws.com'),
    URL.replace('ConfirmSubscription', 'Unsubscribe'),
    `${URL}\x1b[2J`,
    `${URL}\n`,
    null,
  ])
    expect(noticeOf(url)).toMatch(/^An SNS .* not shown\.$/);
});
