import type { Problem } from '../api/schemas/answers.js';

/** The service's refusal, or, with no `problem`, the failure to reach it. */
export class SlotwiseError extends Error {
  override readonly name = 'SlotwiseError';

  constructor(
    message: string,
    readonly problem?: Problem,
  ) {
    super(message);
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof SlotwiseError && error.problem?.status === status;
}
