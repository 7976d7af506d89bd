export interface RequestLimits {
  maxUsers: number;
  maxSubcarriers: number;
  maxGains: number;
  maxWindowSlots: number;
  maxPlanSlots: number;
}

/** The service's limits protect other callers. In a caller's own process there are none. */
export const UNLIMITED: RequestLimits = {
  maxUsers: Infinity,
  maxSubcarriers: Infinity,
  maxGains: Infinity,
  maxWindowSlots: Infinity,
  maxPlanSlots: Infinity,
};
