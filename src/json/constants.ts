// Both the TypeScript and the AssemblyScript read this file.

/** The longest body whose gains are scanned. A gain takes at least two bytes. */
export const MAX_SCANNED_BYTES = 1 << 18;
/** The longest list that is written in one call, and the most bytes that a number and its comma take. */
export const MAX_LISTED = 4096;
export const MAX_NUMBER_BYTES = 26;
/** An answer is turned into a string whenever this much of it has been written. */
export const FLUSH_BYTES = 1 << 16;
