#pragma once

#include <ns3/ff-mac-common.h>

#include <cstdint>
#include <deque>
#include <map>
#include <vector>

namespace slotwise {

/** From a grant to its HARQ feedback. A retransmission must be granted in just that TTI. */
constexpr uint64_t UPLINK_HARQ_SLOTS = 7;

struct UplinkGrant {
  ns3::UlDciListElement_s dci;
  int retransmissions = 0;
  uint32_t dataBytes = 0;
};

/** The uplink's view of one UE: its channel, and a queue that it only hears of late and roughly. */
class UplinkUe {
public:
  /** By the slot in which each was made, for as long as it can matter. */
  std::map<uint64_t, UplinkGrant> grants;
  uint32_t signallingBytes = 0;
  /** The data that was granted in this window. */
  uint64_t windowBytes = 0;
  /** Under power control, a narrower block than this gets no more power on each resource block. */
  double fullPowerBlocks = 1;

  /** `sinrDb` was measured on one block, while the UE's power was spread over `width` of `bandwidth` blocks. */
  void TakeSinr(int block, double sinrDb, int width, int bandwidth, uint64_t slot);
  bool IsHeard() const { return m_meanSinr > 0; }
  /** The SINR to plan on, with the UE's power spread over the whole band. */
  double Sinr(int block, uint64_t slot) const;
  /** The outcome of a first transmission. */
  void TakeFeedback(bool wasReceived);

  void TakeBufferReport(const std::vector<uint8_t>& levels, uint64_t slot);
  uint32_t DataBytes() const;
  /** A report carries no age, so data is dated by the report that first showed it. */
  uint64_t AgeSlots(uint64_t slot) const;
  /** Takes a new block's bytes off the queue, and returns how many of them are data. */
  uint32_t Drain(uint32_t blockBytes);
  void Expire(uint64_t slot);

private:
  struct Measurement {
    double sinr = 0;
    uint64_t slot = 0;
  };
  struct Burst {
    uint32_t bytes;
    uint64_t slot;
  };

  void DropOldest(uint32_t bytes);

  std::vector<Measurement> m_blocks;
  double m_meanSinr = 0;
  int m_samples = 0;
  double m_offsetDb = 0;
  std::deque<Burst> m_bursts;
};

} // namespace slotwise
