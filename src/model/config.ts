import { copierOf } from './copier.js';

export type UtilitySpec =
  | { type: 'sigmoid'; inflectionKbps: number }
  | { type: 'log'; scaleKbps: number }
  | { type: 'logistic'; midpointKbps: number; widthKbps: number }
  | { type: 'table'; points: [number, number][] };

export const FADING_TYPES = ['markov', 'rayleigh'] as const;
export type FadingType = (typeof FADING_TYPES)[number];

/** What is left out is estimated from the gains seen. */
export interface ChannelModel {
  type?: FadingType;
  rho?: number;
  meanGain?: number | number[];
}

export interface SubgradientOptions {
  /** ε1 of (16), as a share of λ. */
  rateTolerance: number;
  /** ε2 of (18), as a share of μ. */
  powerTolerance: number;
  maxSteps: number;
  stepSize: number;
}

export const DIRECTIONS = ['downlink', 'uplink'] as const;
export type Direction = (typeof DIRECTIONS)[number];

export const MAX_SLICES = 32;

/** Shares of a window's usable subcarrier-slots. */
export interface SliceQuota {
  minShare: number;
  maxShare: number;
}

export interface NrConfig {
  mcsTable: 'qam64' | 'qam256';
  /** One number, or one per subcarrier. */
  prbsPerSubcarrier: number | number[];
  dataResPerPrb: number;
  targetBlockErrorRate: number;
  transformPrecoding?: boolean;
}

export interface MimoConfig {
  maxLayers: number;
  precoders: boolean;
}

/** The radio and the objective, with every default filled in. */
export interface RadioConfig {
  powerBudget: number;
  subcarrierBandwidthHz: number;
  noisePower: number;
  interferencePower: number;
  windowSlots: number;
  slotDurationMs: number;
  utility: UtilitySpec;
  channelModel?: ChannelModel;
  powerMode: 'adaptive' | 'equal';
  snrGapDb: number;
  maxSpectralEfficiency?: number;
  fairness: number;
  solver: 'fast' | 'subgradient';
  subgradient: SubgradientOptions;
  delayBudgetMs?: number;
  direction?: Direction;
  tddPattern?: string;
  blockRate?: 'mean' | 'worst';
  contiguous?: boolean;
  maxUsersPerSlot?: number;
  slices?: Record<string, SliceQuota>;
  nr?: NrConfig;
  mimo?: MimoConfig;
  specialSlotShare?: number;
  probeAfterMs?: number;
  admission?: boolean;
  priorities?: boolean;
  keepReports?: boolean;
}

/** What has a utility, a deadline and a guarantee. */
export interface FlowSpec {
  weight?: number;
  utility?: UtilitySpec;
  backlogBits?: number;
  /** Only as it is sent. Reading a request turns it into the fields on either side. */
  frames?: QueuedFrame[];
  headOfLineMs?: number;
  /** From `frames`: what is left of the oldest. */
  headBits?: number;
  delayBudgetMs?: number;
  followsTarget?: boolean;
  ecn?: boolean;
  maxKbps?: number;
  minKbps?: number;
  guaranteedKbps?: number;
  limitKbps?: number;
  slice?: string;
}

export interface FlowEntry extends FlowSpec {
  id: string | number;
  accumulatedKbps?: number;
}

/** A phone: what has a channel, a power budget and a grant. With no `flows`, it is its own one flow. */
export interface UserSpec extends FlowSpec {
  flows?: FlowEntry[];
  acks?: boolean[];
  powerBudget?: number;
  layers?: number;
  channelError?: number;
  retransmit?: number;
  retransmitPrbs?: number;
  minMcs?: number;
  maxMcs?: number;
  beam?: string | number;
  reportAgeMs?: number;
  lostBlocks?: number;
  sentBits?: number;
  fullPowerSubcarriers?: number;
}

/**
 * A user or a flow that states nothing. Those of a request are given all these fields too, since V8 reads a field
 * several times as fast where every object has the same ones.
 */
export const NO_SPEC: UserSpec & Partial<FlowEntry> & { isNew?: boolean } = {
  id: undefined,
  isNew: undefined,
  flows: undefined,
  backlogBits: undefined,
  frames: undefined,
  headOfLineMs: undefined,
  headBits: undefined,
  delayBudgetMs: undefined,
  weight: undefined,
  utility: undefined,
  followsTarget: undefined,
  ecn: undefined,
  maxKbps: undefined,
  minKbps: undefined,
  guaranteedKbps: undefined,
  limitKbps: undefined,
  slice: undefined,
  accumulatedKbps: undefined,
  acks: undefined,
  powerBudget: undefined,
  layers: undefined,
  channelError: undefined,
  retransmit: undefined,
  retransmitPrbs: undefined,
  minMcs: undefined,
  maxMcs: undefined,
  beam: undefined,
  reportAgeMs: undefined,
  lostBlocks: undefined,
  sentBits: undefined,
  fullPowerSubcarriers: undefined,
} satisfies Record<keyof UserSpec | keyof FlowEntry | 'isNew', undefined>;

const copySpec = copierOf(NO_SPEC);
export const newSpec = (): typeof NO_SPEC => copySpec(NO_SPEC);

export type QueuedFrame = [bits: number, ageMs: number];
