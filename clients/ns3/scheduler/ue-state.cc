#include "ue-state.h"

#include <ns3/eps-bearer.h>

#include <algorithm>

namespace slotwise {

namespace {

/** RLC in acknowledged mode cannot use a smaller opportunity. */
constexpr uint32_t MIN_PDU_BYTES = 8;
constexpr uint8_t MAX_RETRANSMISSIONS = 3;
/** Feedback takes about 7 TTIs. After this many it is taken as lost. */
constexpr uint64_t FEEDBACK_SLOTS = 16;
/** RLC in acknowledged mode hears of a PDU within this long: its poll, the status timer and the uplink's grant. */
constexpr uint64_t ACKNOWLEDGEMENT_SLOTS = 50;

uint32_t WithHeader(uint32_t bytes) { return bytes == 0 ? 0 : std::max(MIN_PDU_BYTES, bytes + RLC_HEADER_BYTES); }

uint32_t SignallingOf(uint8_t channel, const RlcQueue& queue) {
  if (queue.status > 0) return WithHeader(queue.status);
  return channel <= LAST_SIGNALLING_CHANNEL ? WithHeader(queue.retransmission + queue.fresh) : 0;
}

} // namespace

Bearer UeState::BearerOf(bool isUplink, int spentMs) const {
  Bearer all;
  bool isCapped = true;
  for (const auto& [channel, bearer] : bearers) {
    const int budgetMs =
        std::max(1, ns3::EpsBearer(ns3::EpsBearer::Qci(bearer.m_qci)).GetPacketDelayBudgetMs() - spentMs);
    const uint64_t most = isUplink ? bearer.m_eRabMaximulBitrateUl : bearer.m_eRabMaximulBitrateDl;
    all.delayBudgetMs = all.delayBudgetMs == 0 ? budgetMs : std::min(all.delayBudgetMs, budgetMs);
    all.guaranteedBitsPerSecond += isUplink ? bearer.m_eRabGuaranteedBitrateUl : bearer.m_eRabGuaranteedBitrateDl;
    all.maxBitsPerSecond += most;
    isCapped &= most > 0;
  }
  if (!isCapped) all.maxBitsPerSecond = 0;
  return all;
}

void UeState::TakeBufferReport(const ns3::FfMacSchedSapProvider::SchedDlRlcBufferReqParameters& report, uint64_t slot) {
  RlcQueue& queue = queues[report.m_logicalChannelIdentity];
  queue.status = report.m_rlcStatusPduSize;
  queue.fresh = report.m_rlcTransmissionQueueSize;
  queue.retransmission = report.m_rlcRetransmissionQueueSize;
  // RLC counts every PDU that is not yet acknowledged as one to send again. Only an overdue one is.
  for (const auto& [sentAt, bytes] : queue.recent) {
    if (sentAt + ACKNOWLEDGEMENT_SLOTS >= slot) queue.retransmission -= std::min(queue.retransmission, bytes);
  }
  const uint64_t age = std::max(report.m_rlcTransmissionQueueHolDelay,
                                queue.retransmission > 0 ? report.m_rlcRetransmissionHolDelay : uint16_t(0));
  queue.headSlot = slot - std::min(slot, age);
}

uint64_t UeState::AgeSlots(uint64_t slot) const {
  uint64_t age = 0;
  for (const auto& [channel, queue] : queues) {
    if (channel > LAST_SIGNALLING_CHANNEL && queue.retransmission + queue.fresh > 0)
      age = std::max(age, slot - queue.headSlot);
  }
  return age;
}

int UeState::Cqi(size_t group) const { return group < subbandCqi.size() ? subbandCqi[group] : widebandCqi; }

uint32_t UeState::SignallingBytes() const {
  uint32_t bytes = 0;
  for (const auto& [channel, queue] : queues) bytes += SignallingOf(channel, queue);
  return bytes;
}

uint32_t UeState::DataBytes() const {
  uint32_t bytes = 0;
  for (const auto& [channel, queue] : queues) {
    if (channel > LAST_SIGNALLING_CHANNEL) bytes += WithHeader(queue.retransmission + queue.fresh);
  }
  return bytes;
}

int UeState::IdleProcess() const {
  // The longest idle, so that late feedback cannot be mistaken for a newer block's.
  int oldest = -1;
  for (int i = 0; i < static_cast<int>(harq.size()); ++i) {
    if (harq[i].state == HarqProcess::IDLE && (oldest < 0 || harq[i].sentAt < harq[oldest].sentAt)) oldest = i;
  }
  return oldest;
}

void UeState::TakeFeedback(const ns3::DlInfoListElement_s& feedback, bool harqEnabled) {
  HarqProcess& process = harq.at(feedback.m_harqProcessId);
  if (process.state != HarqProcess::AWAITING_FEEDBACK) return;
  const bool failed = feedback.m_harqStatus.at(0) == ns3::DlInfoListElement_s::NACK;
  const bool resend = harqEnabled && failed && process.block.m_dci.m_rv[0] < MAX_RETRANSMISSIONS;
  process.state = resend ? HarqProcess::TO_RESEND : HarqProcess::IDLE;
}

void UeState::ExpireProcesses(uint64_t slot) {
  for (HarqProcess& process : harq) {
    if (slot - process.sentAt > FEEDBACK_SLOTS) process.state = HarqProcess::IDLE;
  }
}

std::vector<std::vector<ns3::RlcPduListElement_s>> UeState::Drain(uint32_t blockBytes, uint64_t slot) {
  std::vector<std::vector<ns3::RlcPduListElement_s>> pdus;
  uint32_t left = blockBytes;
  for (const bool signalling : {true, false}) {
    for (auto& [channel, queue] : queues) {
      const auto isServed = [id = channel](const auto& pdu) { return pdu[0].m_logicalChannelIdentity == id; };
      if ((SignallingOf(channel, queue) > 0) != signalling || std::any_of(pdus.begin(), pdus.end(), isServed)) continue;
      // RLC sends one PDU for an opportunity, of the first of these kinds that it has.
      uint32_t& waiting = queue.status > 0           ? queue.status
                          : queue.retransmission > 0 ? queue.retransmission
                                                     : queue.fresh;
      const uint32_t bytes = std::min(left, WithHeader(waiting));
      const bool mustBeWhole = channel == 0 || queue.status > 0;
      if (bytes < MIN_PDU_BYTES || (mustBeWhole && bytes < WithHeader(waiting))) continue;
      const uint32_t carried = std::min(waiting, bytes - RLC_HEADER_BYTES);
      waiting -= carried;
      left -= bytes;
      if (!signalling) windowBytes += carried;
      if (!signalling) queue.recent.emplace_back(slot, bytes);
      while (!queue.recent.empty() && queue.recent.front().first + ACKNOWLEDGEMENT_SLOTS < slot)
        queue.recent.pop_front();
      pdus.push_back({{channel, static_cast<uint16_t>(bytes)}});
    }
  }
  return pdus;
}

} // namespace slotwise
