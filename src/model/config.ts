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
}

export interface UserSpec {
  weight?: number;
  utility?: UtilitySpec;
  backlogBits?: number;
}
