// AssemblyScript: what the module exports, as simd-kernel.ts expects it. scripts/build-wasm.mjs compiles it.
export { choose } from './chooser';
export {
  gains,
  gaps,
  MODES,
  mostLayers,
  NOISES,
  POWERS,
  PRECODERS,
  ranks,
  report,
  resize,
  roomSnrs,
  rowBytes,
  SINRS,
  scales,
  TOP_SNRS,
  weights,
} from './layout';
export { writeModes } from './modes';
export { precode } from './precoder';
