import type { SavedCell } from '../cells/state/saved-cell.js';
import { SlotwiseError } from './client-error.js';

export interface Sender {
  send<T>(method: string, path: string, request?: unknown): Promise<T>;
}

/** A recent state of a cell, for the replica that takes it over. */
export class KeptState {
  private state: SavedCell | undefined;
  private answers = 0;

  constructor(
    private readonly client: Sender,
    private readonly path: string,
    private readonly everySlots: number,
  ) {}

  /** What a slot request says of it, so that a replica which lacks the cell, or has an older one, asks for it. */
  get slot(): number | undefined {
    return this.state?.nextSlot;
  }

  /** After each answer. One that cannot be fetched now is tried again after the next. */
  async refresh(nextSlot: number): Promise<void> {
    if (this.everySlots === 0 || (this.state && ++this.answers < this.everySlots)) return;
    const state = await this.client.send<SavedCell>('GET', this.path).catch((error) => {
      if (!(error instanceof SlotwiseError)) throw error;
    });
    // Another replica may have answered, with an older cell.
    if (state?.nextSlot === nextSlot) [this.state, this.answers] = [state, 0];
  }

  /** Once the config has changed, since it holds the old one. */
  drop(): void {
    this.state = undefined;
  }

  /** Puts it on a replica whose cell ends before it, or that has none. Returns whether it did. */
  async restore(theirNextSlot: number = 0): Promise<boolean> {
    if (!this.state || theirNextSlot >= this.state.nextSlot) return false;
    await this.client.send('PUT', this.path, this.state);
    return true;
  }
}
