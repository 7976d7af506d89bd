#pragma once

#include <cstdint>

namespace slotwise {

constexpr uint32_t RLC_HEADER_BYTES = 4;

/** What a UE's GBR bearers ask of one direction, together. All 0 for a UE with none. */
struct Bearer {
  int delayBudgetMs = 0;
  uint64_t guaranteedBitsPerSecond = 0;
  uint64_t maxBitsPerSecond = 0;
};

} // namespace slotwise
