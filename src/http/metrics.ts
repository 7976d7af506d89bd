import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { SlotAnswer } from '../cells/requests.js';
import { POLICY_IDS } from '../policies/table.js';

const SECONDS = [25e-6, 50e-6, 100e-6, 150e-6, 250e-6, 400e-6, 600e-6, 800e-6, 1e-3, 2e-3, 5e-3, 0.02, 0.1, 1, 10];

/** Slots enter the histograms this many at a time, or at a scrape. One at a time, each would cost several times as much. */
const MAX_UNCOUNTED = 32;

export interface SaveMetrics {
  succeeded(): void;
  failed(): void;
}

/** Labels are policies and statuses only: a label per cell would grow without bound. */
export class Metrics {
  readonly registry = new Registry();
  private readonly seconds: Histogram<'policy'>;
  private readonly steps: Histogram<'policy'>;
  private readonly unconverged: Counter<'policy'>;
  private readonly refusals: Counter<'status'>;
  private readonly uncounted: { policy: string; ms: number; steps: number }[] = [];

  constructor() {
    const registers = [this.registry];
    const labelNames = ['policy'] as const;
    this.seconds = new Histogram({
      name: 'slotwise_slot_seconds',
      help: "From a slot's last byte to its answer",
      labelNames,
      buckets: SECONDS,
      collect: () => this.count(),
      registers,
    });
    this.steps = new Histogram({
      name: 'slotwise_solver_steps',
      help: 'Evaluations of the dual in a slot',
      labelNames,
      buckets: [1, 2, 4, 8, 16, 32, 64, 256, 4096],
      collect: () => this.count(),
      registers,
    });
    this.unconverged = new Counter({
      name: 'slotwise_unconverged_total',
      help: 'Slots answered before their prices settled',
      labelNames,
      registers,
    });
    this.refusals = new Counter({
      name: 'slotwise_refusals_total',
      help: 'Requests answered with a problem',
      labelNames: ['status'],
      registers,
    });
    this.reset();
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 10 });
  }

  reset(): void {
    this.uncounted.length = 0;
    for (const metric of [this.seconds, this.steps, this.unconverged, this.refusals]) metric.reset();
    for (const policy of POLICY_IDS) this.unconverged.inc({ policy }, 0);
  }

  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ name, help, registers: [this.registry], collect: () => gauge.set(read()) });
  }

  /** Only a service with a state file has these. */
  ofSaves(): SaveMetrics {
    const registers = [this.registry];
    const failures = new Counter({
      name: 'slotwise_state_save_failures_total',
      help: 'Saves of the state file that failed',
      registers,
    });
    const savedAt = new Gauge({
      name: 'slotwise_state_saved_timestamp_seconds',
      help: 'When the state file was last loaded, saved, or found to need no save',
      registers,
    });
    savedAt.setToCurrentTime();
    return { succeeded: () => savedAt.setToCurrentTime(), failed: () => failures.inc() };
  }

  slot({ policy, solver }: Pick<SlotAnswer, 'policy' | 'solver'>, ms: number): void {
    if (!solver.converged) this.unconverged.inc({ policy });
    if (this.uncounted.push({ policy, ms, steps: solver.iterations }) >= MAX_UNCOUNTED) this.count();
  }

  private count(): void {
    for (const { policy, ms, steps } of this.uncounted.splice(0)) {
      const labels = { policy };
      this.seconds.observe(labels, ms / 1000);
      this.steps.observe(labels, steps);
    }
  }

  refusal(status: number): void {
    this.refusals.inc({ status });
  }
}
