import type { NrConfig } from './config.js';

interface Mcs {
  codeRate: number;
  /** Bits per resource element. */
  efficiency: number;
}

/** Each run is a modulation order, then its code rates in 1024ths. */
function mcsTable(...runs: number[][]): Mcs[] {
  return runs.flatMap(([order, ...rates]) =>
    rates.map((rate) => ({ codeRate: rate / 1024, efficiency: (order * rate) / 1024 })),
  );
}

// 3GPP TS 38.214, tables 5.1.3.1-1 and 5.1.3.1-2.
const MCS_TABLES = {
  qam64: mcsTable(
    [2, 120, 157, 193, 251, 308, 379, 449, 526, 602, 679],
    [4, 340, 378, 434, 490, 553, 616, 658],
    [6, 438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948],
  ),
  qam256: mcsTable(
    [2, 120, 193, 308, 449, 602],
    [4, 378, 434, 490, 553, 616, 658],
    [6, 466, 517, 567, 616, 666, 719, 772, 822, 873],
    [8, 682.5, 711, 754, 797, 841, 885, 916.5, 948],
  ),
};

/** Table 5.1.3.2-1, in bytes: every size up to 24, and then these. */
const SMALL_BYTES = [
  26, 28, 30, 32, 34, 36, 38, 40, 42, 44, 46, 48, 51, 54, 57, 60, 63, 66, 69, 72, 76, 80, 84, 88, 92, 96, 101, 106, 111,
  116, 123, 129, 133, 141, 145, 149, 153, 157, 161, 165, 169, 177, 185, 193, 201, 209, 217, 225, 233, 241, 253, 261,
  269, 277, 285, 301, 309, 317, 325, 333, 341, 349, 357, 372, 388, 405, 421, 437, 453, 469, 478,
];
const MAX_SMALL_BITS = 3824;
const CRC_BITS = 24;
const MAX_RES_PER_PRB = 156;
/** The standard prints efficiencies to four places, and a CQI must reach the MCS that prints the same. */
const PRINTED_ERROR = 5e-5;

export function resPerSubcarrier({ dataResPerPrb, prbsPerSubcarrier }: NrConfig): number {
  return Math.min(MAX_RES_PER_PRB, dataResPerPrb) * prbsPerSubcarrier;
}

export function topEfficiency(nr: NrConfig): number {
  return (MCS_TABLES[nr.mcsTable].at(-1) as Mcs).efficiency;
}

/** The highest MCS that this many bit/s/Hz reach, or −1. */
export function mcsFor(nr: NrConfig, efficiency: number): number {
  const table = MCS_TABLES[nr.mcsTable];
  let mcs = table.length - 1;
  while (mcs >= 0 && table[mcs].efficiency > efficiency + PRINTED_ERROR) mcs--;
  return mcs;
}

/** The transport block size of section 5.1.3.2, for one layer. */
export function transportBlockBits(nr: NrConfig, mcs: number, subcarrierCount: number): number {
  const { codeRate, efficiency } = MCS_TABLES[nr.mcsTable][mcs];
  const infoBits = resPerSubcarrier(nr) * subcarrierCount * efficiency;
  if (infoBits <= MAX_SMALL_BITS) {
    const grain = 2 ** Math.max(3, Math.floor(Math.log2(infoBits)) - 6);
    const bytes = Math.max(3, (Math.floor(infoBits / grain) * grain) / 8);
    return 8 * (bytes <= 24 ? bytes : (SMALL_BYTES.find((size) => size >= bytes) as number));
  }
  const grain = 2 ** (Math.floor(Math.log2(infoBits - CRC_BITS)) - 5);
  const withCrc = Math.max(3840, Math.round((infoBits - CRC_BITS) / grain) * grain) + CRC_BITS;
  const codeBlocks =
    codeRate <= 0.25 ? Math.ceil(withCrc / 3816) : withCrc > 8424 + CRC_BITS ? Math.ceil(withCrc / 8424) : 1;
  return Math.ceil(withCrc / (8 * codeBlocks)) * 8 * codeBlocks - CRC_BITS;
}

const NACK_STEP_DB = 0.5;
/** A link that never fails at the top MCS, or always does at the lowest, must not wind its offset up for ever. */
const MAX_OFFSET_DB = 15;

/** Outer-loop link adaptation: the steps up and down balance when the target share of blocks fail. */
export function adaptedOffsetDb(
  { targetBlockErrorRate }: NrConfig,
  offsetDb: number,
  acks: readonly boolean[],
): number {
  const ackStepDb = (NACK_STEP_DB * targetBlockErrorRate) / (1 - targetBlockErrorRate);
  let offset = offsetDb;
  for (const ack of acks)
    offset = ack ? Math.min(MAX_OFFSET_DB, offset + ackStepDb) : Math.max(-MAX_OFFSET_DB, offset - NACK_STEP_DB);
  return offset;
}

/** A user whose offset has taken it below MCS 0 sends nothing, and so gets no ack to bring it back. */
export function recoveredOffsetDb(offsetDb: number, elapsedMs: number): number {
  return offsetDb < 0 ? Math.min(0, offsetDb + 0.01 * elapsedMs) : offsetDb;
}
