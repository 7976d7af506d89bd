import type { NrConfig } from './config.js';
import { listOf } from './vectors.js';

export interface Mcs {
  /** The most bits that its modulation puts on a resource element. */
  order: number;
  codeRate: number;
  /** Bits per resource element. */
  efficiency: number;
  /** The SNR that carries that, and its cube root. */
  neededSnr: number;
  neededRoot: number;
}

/** Each run is a modulation order, then its code rates in 1024ths. */
function mcsTable(...runs: number[][]): Mcs[] {
  return runs.flatMap(([order, ...rates]) =>
    rates.map((rate) => {
      const efficiency = (order * rate) / 1024;
      const neededSnr = 2 ** efficiency - 1;
      return { order, codeRate: rate / 1024, efficiency, neededSnr, neededRoot: Math.cbrt(neededSnr) };
    }),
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

/** Table 6.1.4.1-1, for transform precoding, is the first of those without its entry 17. */
const PRECODED_QAM64 = MCS_TABLES.qam64.filter((_, mcs) => mcs !== 17);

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

/** By an eighth of the size in bits, rounded up: the least block of table 5.1.3.2-1 that holds it. */
const SMALL_BITS = listOf(
  MAX_SMALL_BITS / 8 + 1,
  (bytes) => 8 * (bytes <= 24 ? Math.max(3, bytes) : (SMALL_BYTES.find((size) => size >= bytes) as number)),
);

/** Of a subcarrier. Where they differ, of the widest, which is the one that rates are counted by. */
export function usualPrbs({ prbsPerSubcarrier }: NrConfig): number {
  return typeof prbsPerSubcarrier === 'number' ? prbsPerSubcarrier : prbsPerSubcarrier.reduce((a, b) => Math.max(a, b));
}

/** In a slot that carries `share` of a whole slot's data. */
export function resPerPrb({ dataResPerPrb }: NrConfig, share: number = 1): number {
  return Math.min(MAX_RES_PER_PRB, Math.round(share * dataResPerPrb));
}

export function mcsTableOf(nr: NrConfig): readonly Mcs[] {
  return nr.transformPrecoding && nr.mcsTable === 'qam64' ? PRECODED_QAM64 : MCS_TABLES[nr.mcsTable];
}

export function topMcs(nr: NrConfig): Mcs {
  return mcsTableOf(nr).at(-1) as Mcs;
}

/** The highest MCS up to `most` that this many bit/s/Hz reach, or −1. */
export function mcsFor(table: readonly Mcs[], efficiency: number, most: number = table.length - 1): number {
  let mcs = most;
  while (mcs >= 0 && table[mcs].efficiency > efficiency + PRINTED_ERROR) mcs--;
  return mcs;
}

const floorLog2 = (value: number): number => (value < 2 ** 31 ? 31 - Math.clz32(value) : Math.floor(Math.log2(value)));

/** The transport block size of section 5.1.3.2, on this many resource elements over all layers. */
export function transportBlockBits({ codeRate, efficiency }: Mcs, elements: number): number {
  const infoBits = elements * efficiency;
  if (infoBits <= MAX_SMALL_BITS) {
    const grain = 1 << Math.max(3, floorLog2(infoBits) - 6);
    return SMALL_BITS[(Math.floor(infoBits / grain) * grain) / 8];
  }
  const grain = 1 << (floorLog2(infoBits - CRC_BITS) - 5);
  const withCrc = Math.max(3840, Math.round((infoBits - CRC_BITS) / grain) * grain) + CRC_BITS;
  const codeBlocks =
    codeRate <= 0.25 ? Math.ceil(withCrc / 3816) : withCrc > 8424 + CRC_BITS ? Math.ceil(withCrc / 8424) : 1;
  return Math.ceil(withCrc / (8 * codeBlocks)) * 8 * codeBlocks - CRC_BITS;
}

/** Whether transform precoding allows this many resource blocks: 2^a·3^b·5^c (TS 38.211, 6.3.1.4). */
export function isPrecodable(prbs: number): boolean {
  let rest = prbs;
  for (const factor of [2, 3, 5]) while (rest > 1 && rest % factor === 0) rest /= factor;
  return rest === 1;
}
