import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { generateSlots, SlotwiseClient } from '../../src/index.js';
import { startService, succeed } from '../support/service.js';

/**
 * Opens a page, and fails the test if it throws or asks another host for anything. SCREENSHOTS names a folder for
 * pictures.
 */
async function open(url) {
  const executablePath = process.env.CHROMIUM ?? (await succeed('which', ['chromium'])).trim();
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  });
  const page = await browser.newPage({ viewport: { width: 1400, height: 820 } });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'request',
    (request) =>
      /^(data|blob):/.test(request.url()) ||
      request.url().startsWith(new URL(url).origin) ||
      faults.push(request.url()),
  );
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const screenshot = (name) =>
    process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
  return { page, screenshot };
}

test('with no cells, the demo plays calls under two policies', async () => {
  const { page, screenshot } = await open((await startService()).url);
  await page.getByRole('button', { name: 'Run' }).click();
  await page.waitForFunction(
    () =>
      /^Slot [4-8]\d99,/.test(document.querySelector('.summary')?.textContent) &&
      !document.getElementById('pause').click(),
  );
  const [left, right] = await page.locator('#sides h2').allTextContents();
  expect(left).toMatch(/^lookahead: \d+ of 24 calls good and \d+ broken, with advised senders/);
  expect(right).toMatch(/^max-rate: .* adaptive senders/);
  expect(Number(/\d+/.exec(left))).toBeGreaterThan(Number(/\d+/.exec(right)));
  expect(await page.locator('.users li').first().textContent()).toMatch(/, admitted, target \d+, queue \d+ ms$/);
  expect(await page.locator('#sides canvas:visible').count()).toBe(12);
  await screenshot('dashboard');
});

test('a cell shows its direction, and each slice against its quota', async () => {
  const { url } = await startService();
  const slices = { '<i>a</i>': { minShare: 0.75 }, b: { maxShare: 0.25 } };
  const cell = await new SlotwiseClient(url).openCell('a', {
    slices,
    direction: 'uplink',
    tddPattern: 'DU',
    powerBudget: 9,
  });
  const { page, screenshot } = await open(url);
  await page.getByText('Waiting for the next slot').waitFor();
  const users = Object.keys(slices).map((slice, id) => ({ id, slice }));
  for (let slot = 0; slot < 20; slot++) await cell.slot({ gains: [Array(8).fill(2), Array(8).fill(90)], users });
  await page.getByText('Slot 19, by lookahead, uplink').waitFor();
  expect(await page.locator('.slices li').allTextContents()).toEqual([
    '<i>a</i>: 75% of the band, quota 75% to 100%',
    'b: 25% of the band, quota 0% to 25%',
  ]);
  await screenshot('slices');
});

test("the demo plays the paper's cell too", async () => {
  const { page, screenshot } = await open((await startService()).url);
  await page.selectOption('#load', 'powerBudget=0.6');
  await page.selectOption('#right', 'dis-prediction');
  await page.getByRole('button', { name: 'Run' }).click();
  await page.waitForFunction(
    () =>
      /^Slot ([3-9]|1[01])9,/.test(document.querySelector('.summary')?.textContent) &&
      !document.getElementById('pause').click(),
  );
  const titles = await page.locator('#sides h2').allTextContents();
  expect(titles).toEqual([expect.stringMatching(/^lookahead: /), expect.stringMatching(/^dis-prediction: /)]);
  const [left, right] = titles.map((title) => Number(/[\d.]+/.exec(title)[0]));
  expect(left).toBeGreaterThan(right);
  expect(await page.locator('#sides canvas:visible').count()).toBe(8);
  await screenshot('paper');
});

test('behind a key, it shows a live cell, and names with HTML stay text', async () => {
  const { url } = await startService({ SLOTWISE_API_KEY: 'sesame' });
  const [cellId, userId] = ['<img src=x onerror=alert(1)>', '<b>bold</b>'];
  const cell = await new SlotwiseClient(url, { apiKey: 'sesame' }).openCell(cellId, { powerBudget: 1 });
  const { page, screenshot } = await open(url);
  await page.getByText('This service needs its API key.').waitFor();
  await page.fill('#key', 'sesame');
  await page.getByRole('button', { name: 'Use key' }).click();
  await page.getByText('Waiting for the next slot').waitFor();
  const users = [userId, 'b', 'c', 'd', 'e', { id: 'download', utility: { type: 'log', scaleKbps: 150 } }];
  for (const gains of generateSlots(
    { model: 'rayleigh', rho: 0.9, users: 6, subcarriers: 32, spreadDb: 10, seed: 1 },
    50,
  ))
    await cell.slot({ gains, users });
  await page.getByText('Slot 49, by lookahead').waitFor();
  expect(await page.locator('#cell h2').textContent()).toBe(cellId);
  expect(await page.locator('#cells button').textContent()).toContain(cellId);
  expect(await page.locator('#cell .users li').first().textContent()).toMatch(/^<b>bold<\/b>: \d+ kbit\/s, served$/);
  expect(await page.locator('body img, body b').count()).toBe(0);
  await screenshot('cell');
});

test('/docs runs its example, with the key', async () => {
  const { page, screenshot } = await open(`${(await startService({ SLOTWISE_API_KEY: 'sesame' })).url}/docs`);
  await page.locator('button.authorize').click();
  await page.locator('.auth-container input').fill('sesame');
  await page.locator('.auth-btn-wrapper button.authorize').click();
  await page.locator('.auth-btn-wrapper .btn-done').click();
  await page.getByText("Schedule a cell's next slot").click();
  await page.getByRole('button', { name: 'Execute' }).click();
  expect(await page.locator('.live-responses-table').textContent()).toMatch(/200.*"owners"/s);
  await screenshot('docs');
});
