import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { readConfig } from '#slotwise/api/bodies/requests.js';
import { UNLIMITED } from '#slotwise/api/limits.js';
import { EMULATED_CONFIG, EMULATED_USERS, L4S_FLAG, PATH_MS } from '#slotwise/emulation/defaults.js';
import { ecnNetwork } from '#slotwise/emulation/ecn-ports.js';
import { Emulator } from '#slotwise/emulation/emulator.js';
import { servePage } from '#slotwise/emulation/page-server.js';
import { PLAIN_NETWORK } from '#slotwise/emulation/ports.js';
import type { PolicyId } from '#slotwise/policies/table.js';
import { CALL_CHANNEL } from '#slotwise/simulation/calls/call-cell.js';
import type { CallScores } from '#slotwise/simulation/calls/score.js';
import { generatedTrace } from '#slotwise/simulation/channels.js';

export interface ChromiumRun {
  control: 'gcc' | 'l4s';
  subbandKhz: number;
  seed: number;
  policy: PolicyId;
  /** Behind admission, only this many of the nearest users call. */
  calls: number;
}

const [WARM_UP_MS, SCORED_MS, LAST_FRAME_MS] = [12_000, 10_000, 200];
const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-background-networking'];

/** Plays real calls from the emulator's page. Returns nothing when the machine fell behind. */
export async function playChromium({
  control,
  subbandKhz,
  seed,
  policy,
  calls,
}: ChromiumRun): Promise<CallScores | undefined> {
  const network = ecnNetwork() ?? PLAIN_NETWORK;
  if (control === 'l4s' && !network.hasEcn) throw new Error('L4S needs 64-bit Linux and the optional package koffi');
  const config = readConfig({ ...EMULATED_CONFIG, policy, subcarrierBandwidthHz: 1000 * subbandKhz }, UNLIMITED);
  const emulator = new Emulator({ config, network, users: EMULATED_USERS, pathMs: PATH_MS });
  const server = await servePage(emulator, { host: '127.0.0.1', port: 0 });
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
    args: [...FLAGS, '--allow-loopback-in-peer-connection', ...(control === 'l4s' ? [L4S_FLAG] : [])],
  });
  const running = emulator.run(generatedTrace({ ...CALL_CHANNEL, users: EMULATED_USERS, seed }, Infinity));
  try {
    // The videos are decoded, and lie outside so small a window, which spares the time of painting them.
    const page = await browser.newPage({ viewport: { width: 320, height: 100 } });
    await page.goto(server.url);
    await page.waitForSelector('option', { state: 'attached' });
    await page.fill('#count', String(calls));
    await page.press('#count', 'Enter');
    await page
      .locator('figure')
      .nth(calls - 1)
      .waitFor();
    await sleep(WARM_UP_MS);
    const [startMs, skippedMs] = [emulator.nowMs, emulator.skippedMs];
    await sleep(SCORED_MS + LAST_FRAME_MS);
    if (emulator.status().flows.some(({ isL4s }) => isL4s) !== (control === 'l4s'))
      throw new Error(`this Chromium did not use ${control}`);
    // One stall makes a frame of every call late, so such a run measures the machine and not the policy.
    return emulator.skippedMs > skippedMs ? undefined : emulator.score(startMs, startMs + SCORED_MS);
  } finally {
    await browser.close();
    emulator.stop();
    await Promise.all([running, server.close()]);
  }
}
