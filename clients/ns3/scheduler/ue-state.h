#pragma once

#include "slot-json.h"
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
  bool hasHadData = false;
  /** The data that was granted in this window. */
  uint64_t windowBytes = 0;
  /** What Slotwise has given it in this TTI. */
  uint32_t grantedBytes = 0;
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
  int layers = 1;
  /** Of its weaker layer. */
  std::vector<int> subbandCqi;
  /** The most robust one, until a report comes. */
  int widebandCqi = 1;
  std::map<uint8_t, RlcQueue> queues;
  std::array<HarqProcess, 8> harq;
  UplinkUe uplink;
  /** The GBR bearers, by logical channel. */
  std::map<uint8_t, ns3::LogicalChannelConfigListElement_s> bearers;
  /** The downlink's and the uplink's, as last announced. */
  std::array<double, 2> targetsKbps = {-1, -1};

  /** A downlink channel's, or the uplink's all together. `spentMs` is the part of a delay budget that is not ours. */
  Bearer BearerOf(bool isUplink, uint8_t channel, int spentMs) const;
  void TakeBufferReport(const ns3::FfMacSchedSapProvider::SchedDlRlcBufferReqParameters& report, uint64_t slot);
  /** Its downlink bearers that are GBR or have had data. */
  std::vector<FlowReport> Flows(uint64_t slot, uint32_t windowSlots) const;
  int Cqi(size_t group) const;
  /** The radio bearers for RRC, and every channel's RLC status reports. */
  uint32_t SignallingBytes() const;
  uint32_t DataBytes() const;
  /** -1 when every process is in use. */
  int IdleProcess() const;
  /** The oldest that waits to be sent again, or -1. */
  int FailedProcess() const;
  void TakeFeedback(const ns3::DlInfoListElement_s& feedback, bool harqEnabled);
  void ExpireProcesses(uint64_t slot);
  /** Shares each layer's transport block among the channels, signalling first, and takes that off their queues. */
  std::vector<std::vector<ns3::RlcPduListElement_s>> Drain(uint32_t blockBytes, uint64_t slot);
};

} // namespace slotwise
