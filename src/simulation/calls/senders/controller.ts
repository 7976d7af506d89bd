/** What feedback says of one packet that arrived. */
export interface Arrival {
  sentMs: number;
  arrivedMs: number;
  bits: number;
  isMarked: boolean;
}

/** A sender's congestion control. It knows nothing of the cell. */
export interface Controller {
  /** To encode at. The caller keeps it within the sender's range. */
  kbps: number;
  /** Its pacer's rate, over that. */
  readonly pacing: number;
  readonly reportMs: number;
  readonly isL4s: boolean;
  /** One report of the receiver's, which has at least one arrival. */
  hear(arrivals: readonly Arrival[], lost: number, nowMs: number): void;
}

export const FIRST_KBPS = 300;
export const LEAST_KBPS = 50;
export const PACKET_BITS = 9600;
