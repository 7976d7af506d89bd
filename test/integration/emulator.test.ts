import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { L4S_FLAG } from '../../src/emulation/defaults.js';
import { CLI, succeed } from '../support/service.js';

const WAIT = { timeout: 120_000, interval: 250 };

test.each([
  ['GCC', []],
  ['L4S', [L4S_FLAG]],
])(
  "Chromium's calls under %s cross the cell, and the page shows them and switches the policy",
  async (control, flags) => {
    // So narrow a band that three calls fill it.
    const config = '{"subcarrierBandwidthHz": 30000}';
    const child = spawn(process.execPath, [
      CLI,
      'emulate',
      '--port',
      '0',
      '--users',
      '3',
      '--spread-db',
      '6',
      '--config',
      config,
    ]);
    onTestFinished(() => void child.kill('SIGKILL'));
    let banner = '';
    child.stderr.on('data', (chunk) => {
      banner += chunk;
    });
    const url = await vi.waitFor(() => /Open (\S+)/.exec(banner)[1], WAIT);
    const browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? (await succeed('which', ['chromium'])).trim(),
      args: [
        '--disable-gpu',
        '--disable-quic',
        '--disable-background-networking',
        '--allow-loopback-in-peer-connection',
        ...flags,
      ],
    });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const status = async () => (await fetch(`${url}status`)).json();
    await page.goto(url);
    await page.locator('option').first().waitFor({ state: 'attached' });
    await page.getByRole('button', { name: 'Call' }).click();
    const shown = expect.stringMatching(/, admitted\n[1-9]\d+ kbit\/s, [1-9]\d* frames\/s, \d+ freezes\nDelay: \d+ ms/);
    await vi.waitFor(
      async () => expect(await page.locator('figcaption').allTextContents()).toEqual([shown, shown, shown]),
      WAIT,
    );
    expect(await page.locator('video').evaluateAll((videos) => videos.every(({ videoWidth }) => videoWidth > 0))).toBe(
      true,
    );
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'emulator.png') });
    await page.selectOption('#policy', 'm-lwdf');
    await vi.waitFor(async () => {
      const { policy, flows } = await status();
      expect([policy, flows.every(({ sentBits }) => sentBits > 3e5), flows.some(({ marked }) => marked > 0)]).toEqual([
        'm-lwdf',
        true,
        control === 'L4S',
      ]);
    }, WAIT);
    await page.getByRole('button', { name: 'Hang up' }).click();
    await vi.waitFor(async () => expect((await status()).flows).toEqual([]), WAIT);
  },
);
