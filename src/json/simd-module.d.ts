/** The module that scripts/build-wasm.mjs compiles from assembly/, in base64. */
export const SIMD_MODULE: string;
