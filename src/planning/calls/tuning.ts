/** Every constant of the call controller. An experiment may assign to them before it plays a cell. */
export const TUNING = {
  // Observing a sender.
  /** Arrivals are averaged over about seven frames for steering and marks. */
  recentMs: 250,
  /** And over a key frame's period, to tell a burst from a rate. */
  usualMs: 1000,
  /** The first span is short, so that a new call is soon weighed. Later ones hold about ten frames. */
  firstSpanMs: 60,
  spanMs: 290,
  /** A rise in the queue starts a span if it is this much of the sender's time. Less is the caller's rounding. */
  frameMs: 4,
  /** Frame sizes and key frames move a fixed sender's rate by less than these: in one span, in a run of them, and ever. */
  spanRise: 1.07,
  climb: 1.25,
  range: 1.4,
  /** A fixed stream starts at its rate. WebRTC starts with a handshake's trickle, and then probes at many times that. */
  leap: 4,
  /** Video that starts below a good rate is taken to be climbing, until it has kept still for this many spans on time. */
  trialSpans: 10,
  /** A user that has been away for longer starts afresh. */
  absenceMs: 1000,
  /** For a sender that follows its target and states no budget: conversational video's, from 3GPP's 5QI 2. */
  defaultBudgetMs: 150,

  // What a rate is worth.
  /** A call that is good is worth this share of its tangent utility on top of its quality. */
  goodBonus: 0.5,
  /** And one that is only kept alive, this share. */
  aliveBonus: 0.2,
  /** Above the inflection by this much, no second of a call falls below it. A sender that backs off needs more. */
  followerMargin: 1.12,
  adapterMargin: 1.3,
  markedMargin: 1.3,
  /** Without `minKbps`, a self-adapting sender is taken to get by on this share of its inflection. */
  aliveShare: 0.4,
  /** It is planned for no more than this many times what it sends, so that what it leaves unused goes to others. */
  growth: 1.3,
  /** In the long run it is expected to climb to this many times that, or its least good rate. */
  reach: 2,

  // What the cell can promise, as a share of the band.
  firstShare: 0.9,
  /** A frame needs about this long to leave a busy cell, however short its budget, so lateness counts from then on. */
  sendingMs: 11,
  /** Of the rest of the budget: the lateness that is aimed at, and that at which a call is dropped. */
  calm: 0.3,
  alarm: 0.78,
  /** The mean is steady, and the worst warns of one user in trouble, so lateness is a blend. */
  meanPart: 0.7,
  /** A packet's age hides its frame's time in the pacer, which doubles when a delay-based sender backs off. */
  hiddenLateness: 2,
  /** In ln(share) per second and unit of lateness. A new cell knows little, and rises faster by `haste`. */
  shareRise: 0.35,
  shareFall: 0.8,
  haste: 3,
  hasteMs: 1500,
  /** A queue sums any overload, so a share that only summed lateness would swing. It answers a change at once too. */
  damping: 0.4,
  latenessMs: 200,
  /** After a call is admitted or dropped, queues need this long to drain, and say nothing of the load. */
  drainingMs: 200,
  /** What the band carries is averaged over this long, and the share returns to its bounds in as long. */
  carriedMs: 500,
  /** An idle share of the band is worth at least the first of these, and at most the second. */
  leastIdleWorth: 0.6,
  mostIdleWorth: 1.3,
  /** A busy band can carry this much more than it does, by longer queues that wait for better subcarriers. */
  queueingGain: 0.15,

  // The plan.
  planMs: 50,
  /** Of the band: kept clear when a call is let in, and overdrawn before one is put out. */
  entryMargin: 0.02,
  rigidOverdraft: 0.15,
  adapterOverdraft: 0.04,
  /** An admitted call's yield counts for more, from the first of these to the second, so calls do not go in and out. */
  firstStay: 1.1,
  lastStay: 2.1,
  stayMs: 10_000,
  /** A call that was dropped for lateness waits this long. */
  barredMs: 3000,
  /** How fast a follower's target may move, in ln(rate) per second, and the least step that is worth an encoder's while. */
  targetRise: 0.5,
  targetFall: 1,
  leastStep: 0.02,
  /** Of what the whole band carries for it just now, the most that a call is told. */
  soloShare: 0.9,

  // Holding a sender that hears only delay.
  /** A hold starts at this many times its target. It then falls by about a quarter, so its mean is near the target. */
  holdRatio: 1.17,
  /** Of its budget. Less goes unheard, and more makes frames late when its pacer falls behind after the cut. */
  holdShare: 0.45,
  /** GCC's trend line spans twenty frames. It needs most of that to see a rise, and more to forget it. */
  holdRampMs: 110,
  holdMs: 450,
  restMs: 900,
  /** A sender has answered when its recent rate is this share of its usual one. */
  answerRatio: 0.91,
  /** This share of a hold does not count towards urgency. */
  forgivenHold: 0.85,

  // Steering a sender that chooses its own rate.
  /** Its claim is (target / rate) to this power, and e to the power of `mostSteer` at most. */
  steerPower: 2,
  mostSteer: 1.5,
  /** Over this long an admitted one is not held below its target. GCC measures what gets through over 150 ms. */
  shapingMs: 100,
  /** A claim is cut by e to this power at most, and this much of the cut is lifted as a frame nears its deadline. */
  mostCut: 9,
  relief: 1.5,
  /** A sender can ride a standing queue far past its target, so from this ratio on its usual rate counts, to this power. */
  policeRatio: 1.25,
  policePower: 8,
  /** The same ratio for a call that is only kept alive, whose probes are large beside its rate. */
  alivePoliceRatio: 1.5,
  /** Its frames have spent about this share of their budget in its pacer. */
  pacedShare: 0.22,
  /** Marks go from none at its target to all at this share above it, */
  markSpan: 0.6,
  /** and from none at this share of its budget to all at the end of it. */
  markLateness: 0.35,

  // Bids in a slot. Urgency runs from 0 to 1.
  /** A claim is e^(growth·urgency), and grows faster past the knee. Gentle growth lets the channel decide. */
  claimGrowth: 1,
  lateGrowth: 6,
  knee: 0.55,
  /** A long queue needs more of the time that is left, so a key frame starts early. */
  queuePart: 0.3,
  /** The urgency of a download that is on pace, and the most that a call which is not admitted usually has. */
  evenUrgency: 0.3,
  /** A download has used all of its time when it is this far behind its target, and has this urgency at most. */
  mostLagMs: 200,
  mostPacedUrgency: 0.65,
  /** In this last share of the band, calls' urgency is capped ever lower, down to `lastUrgency`. */
  lastShare: 0.3,
  lastUrgency: 0.6,
  /** The most urgency of a call that is only kept alive. */
  aliveUrgency: 0.9,
  /** Where no rate can give way, the next call in line may borrow the others' spare time, which mends its short stalls. */
  borrowedUrgency: 0.48,
  /** The claim of the first call in line on what is left over, and of each later one against the one before. */
  standbyClaim: 0.85,
  standbyRatio: 0.3,
  /** The share of the band that a call's guarantee may count on at the end of a window. */
  catchUpShare: 0.15,
};
