/** Copying this much takes under a millisecond. */
const MAX_COPIED_BYTES = 2 ** 21;

/**
 * The buffers to move to another thread with a message, which copies any others. Moving detaches a buffer, and at a thread's
 * first, V8 throws away all code that uses typed arrays, and compiles it again with more checks.
 */
export function buffersToMove(view: ArrayBufferView | undefined): ArrayBuffer[] {
  return view && view.byteLength > MAX_COPIED_BYTES ? [view.buffer as ArrayBuffer] : [];
}

/** A view of a larger buffer is copied, since all of that would cross to the worker. */
export function owningItsBuffer<View extends Uint8Array | Float32Array | Float64Array>(view: View): View {
  return view.byteLength === view.buffer.byteLength ? view : (view.slice() as View);
}
