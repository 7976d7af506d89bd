import type { Config } from '../api/schemas/config.js';
import { CALL_CONFIG } from '../simulation/calls/call-cell.js';

/** A small cell for the page's small videos, which a laptop can encode many of. Twelve calls overload it a little. */
export const EMULATED_CONFIG = {
  ...CALL_CONFIG,
  subcarrierBandwidthHz: 100_000,
  utility: { type: 'sigmoid', inflectionKbps: 200 },
} as const satisfies Config;

export const EMULATED_USERS = 12;
export const PATH_MS = 20;

/** Chromium sends ECT(1), and answers marks, only with this. */
export const L4S_FLAG =
  '--force-fieldtrials=WebRTC-RFC8888CongestionControlFeedback/Enabled,offer:true/WebRTC-Bwe-ScreamV2/Enabled/';
