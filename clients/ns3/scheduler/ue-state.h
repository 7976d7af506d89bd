#pragma once

#include <ns3/ff-mac-common.h>

#include <array>
#include <cstdint>
#include <map>
#include <vector>

namespace slotwise {

/** What one logical channel has waiting, in bytes. */
struct RlcQueue {
  uint32_t status = 0;
  uint32_t retransmission = 0;
  uint32_t fresh = 0;
};

struct HarqProcess {
  enum { IDLE, AWAITING_FEEDBACK, TO_RESEND } state = IDLE;
  uint64_t sentAt = 0;
  ns3::BuildDataListElement_s block;
};

/** The downlink's view of one UE. */
struct UeState {
  /** Unlike an RNTI, never used again. */
  uint64_t id = 0;
  std::vector<int> subbandCqi;
  /** The most robust one, until a report comes. */
  int widebandCqi = 1;
  std::map<uint8_t, RlcQueue> queues;
  std::array<HarqProcess, 8> harq;
  /** The data that was granted in this window. */
  uint64_t windowBytes = 0;

  int Cqi(size_t group) const;
  /** The radio bearers for RRC, and every channel's RLC status reports. */
  uint32_t SignallingBytes() const;
  uint32_t DataBytes() const;
  /** -1 when every process is in use. */
  int IdleProcess() const;
  void TakeFeedback(const ns3::DlInfoListElement_s& feedback, bool harqEnabled);
  void ExpireProcesses(uint64_t slot);
  /** Shares a transport block among the channels, signalling first, and takes that off their queues. */
  std::vector<std::vector<ns3::RlcPduListElement_s>> Drain(uint32_t blockBytes);
};

} // namespace slotwise
