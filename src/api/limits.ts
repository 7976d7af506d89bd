export interface RequestLimits {
  maxUsers: number;
  maxSubcarriers: number;
  maxGains: number;
  maxWindowSlots: number;
  maxPlanSlots: number;
  maxBatchSlots: number;
}

/** The service's limits protect other callers. In a caller's own process there are none. */
export const UNLIMITED: RequestLimits = {
  maxUsers: Infinity,
  maxSubcarriers: Infinity,
  maxGains: Infinity,
  maxWindowSlots: Infinity,
  maxPlanSlots: Infinity,
  maxBatchSlots: Infinity,
};

/** The limits alone, as plain data for a worker. */
export function limitsIn(settings: RequestLimits): RequestLimits {
  const { maxUsers, maxSubcarriers, maxGains, maxWindowSlots, maxPlanSlots, maxBatchSlots } = settings;
  return { maxUsers, maxSubcarriers, maxGains, maxWindowSlots, maxPlanSlots, maxBatchSlots };
}
