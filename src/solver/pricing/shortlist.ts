import { floats, integers } from '../scratch.js';

/** In ln of a water level: how far one may rise before the list is made again. */
const MARGIN = 0.3;

/**
 * For each subcarrier, the users that would power it at water levels near the present ones. In overload that is hardly
 * any, so an evaluation of the dual need not read all K·N gains.
 */
export class Shortlist {
  /** Subcarrier n's are `users` from starts[n] up to starts[n + 1]. */
  readonly starts: Int32Array;
  readonly users: Int32Array;
  /** Per user: the highest ln(level) that the list holds for. */
  private readonly ceilings: Float64Array;

  /** `logSnr` is [subcarrier][user]. */
  constructor(
    private readonly logSnr: Float64Array,
    userCount: number,
  ) {
    this.starts = integers(logSnr.length / userCount + 1);
    this.users = integers(logSnr.length);
    this.ceilings = floats(userCount).fill(-Infinity);
  }

  /** Makes it hold for these levels of the first `count` of the `active` users, which are rising. */
  cover(logLevels: Float64Array, active: Int32Array, count: number): void {
    const { logSnr, starts, users, ceilings } = this;
    let holds = true;
    for (let i = 0; i < count; i++) if (logLevels[active[i]] > ceilings[active[i]]) holds = false;
    if (holds) return;
    ceilings.fill(-Infinity);
    for (let i = 0; i < count; i++) ceilings[active[i]] = logLevels[active[i]] + MARGIN;
    let listed = 0;
    for (let n = 0, column = 0; column < logSnr.length; n++, column += ceilings.length) {
      starts[n] = listed;
      for (let i = 0; i < count; i++) {
        const k = active[i];
        users[listed] = k;
        listed += Number(ceilings[k] + logSnr[column + k] > 0);
      }
    }
    starts[starts.length - 1] = listed;
  }
}
