#pragma once

#include <cstdint>

namespace slotwise {

constexpr uint32_t RLC_HEADER_BYTES = 4;

/** What a GBR bearer asks of one direction, or several together. All 0 for best effort. */
struct Bearer {
  int delayBudgetMs = 0;
  uint64_t guaranteedBitsPerSecond = 0;
  uint64_t maxBitsPerSecond = 0;
  /** A voice codec has one rate, so it follows no target. */
  bool isVoice = false;
};

} // namespace slotwise
