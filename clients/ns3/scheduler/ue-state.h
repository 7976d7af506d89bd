#pragma once

#include "bearer.h"
#include "uplink-ue.h"

#include <ns3/ff-mac-sched-sap.h>

#include <array>
#include <cstdint>
#include <map>
#include <vector>

namespace slotwise {

constexpr uint8_t LAST_SIGNALLING_CHANNEL = 2;

/** What one logical channel has waiting, in bytes. */
struct RlcQueue {
  uint32_t status = 0;
  uint32_t retransmission = 0;
  uint32_t fresh = 0;
  /** When its oldest data came. */
  uint64_t headSlot = 0;
  /** The slots and sizes of its latest PDUs, which cannot have been acknowledged yet. */
  std::deque<std::pair<uint64_t, uint32_t>> recent;
};

struct HarqProcess {
  enum { IDLE, AWAITING_FEEDBACK, TO_RESEND } state = IDLE;
  uint64_t sentAt = 0;
  ns3::BuildDataListElement_s block;
};

/** One UE, as one carrier's scheduler knows it. */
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
  UplinkUe uplink;
  /** The GBR bearers, by logical channel. */
  std::map<uint8_t, ns3::LogicalChannelConfigListElement_s> bearers;
  /** The downlink's and the uplink's, as last announced. */
  std::array<double, 2> targetsKbps = {-1, -1};

  /** `spentMs` is the part of the bearers' delay budget that is not the scheduler's to use. */
  Bearer BearerOf(bool isUplink, int spentMs) const;
  void TakeBufferReport(const ns3::FfMacSchedSapProvider::SchedDlRlcBufferReqParameters& report, uint64_t slot);
  uint64_t AgeSlots(uint64_t slot) const;
  int Cqi(size_t group) const;
  /** The radio bearers for RRC, and every channel's RLC status reports. */
  uint32_t SignallingBytes() const;
  uint32_t DataBytes() const;
  /** -1 when every process is in use. */
  int IdleProcess() const;
  void TakeFeedback(const ns3::DlInfoListElement_s& feedback, bool harqEnabled);
  void ExpireProcesses(uint64_t slot);
  /** Shares a transport block among the channels, signalling first, and takes that off their queues. */
  std::vector<std::vector<ns3::RlcPduListElement_s>> Drain(uint32_t blockBytes, uint64_t slot);
};

} // namespace slotwise
