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

uint32_t DataOf(uint8_t channel, const RlcQueue& queue) {
  return channel > LAST_SIGNALLING_CHANNEL ? WithHeader(queue.retransmission + queue.fresh) : 0;
}

/** RLC sends one PDU for an opportunity, of the first of these kinds that it has. */
uint32_t& WaitingOf(RlcQueue& queue) {
  return queue.status > 0 ? queue.status : queue.retransmission > 0 ? queue.retransmission : queue.fresh;
}

} // namespace

Bearer UeState::BearerOf(bool isUplink, uint8_t wanted, int spentMs) const {
  Bearer all;
  bool isCapped = true;
  for (const auto& [channel, bearer] : bearers) {
    if (!isUplink && channel != wanted) continue;
    all.isVoice = bearer.m_qci == ns3::EpsBearer::GBR_CONV_VOICE && (all.isVoice || all.delayBudgetMs == 0);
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
  queue.hasHadData |= queue.fresh > 0;
}

std::vector<FlowReport> UeState::Flows(uint64_t slot, uint32_t windowSlots) const {
  std::vector<FlowReport> flows;
  for (const auto& [channel, queue] : queues) {
    if (channel <= LAST_SIGNALLING_CHANNEL || !(queue.hasHadData || bearers.count(channel))) continue;
    const uint32_t bytes = DataOf(channel, queue);
    flows.push_back(
        {channel, 8ull * bytes, bytes > 0 ? slot - queue.headSlot : 0, 8.0 * queue.windowBytes / windowSlots});
  }
  return flows;
}

int UeState::Cqi(size_t group) const { return group < subbandCqi.size() ? subbandCqi[group] : widebandCqi; }

uint32_t UeState::SignallingBytes() const {
  uint32_t bytes = 0;
  for (const auto& [channel, queue] : queues) bytes += SignallingOf(channel, queue);
  return bytes;
}

uint32_t UeState::DataBytes() const {
  uint32_t bytes = 0;
  for (const auto& [channel, queue] : queues) bytes += DataOf(channel, queue);
  return bytes;
}

namespace {

int OldestIn(const std::array<HarqProcess, 8>& harq, int state) {
  int oldest = -1;
  for (int i = 0; i < static_cast<int>(harq.size()); ++i) {
    if (harq[i].state == state && (oldest < 0 || harq[i].sentAt < harq[oldest].sentAt)) oldest = i;
  }
  return oldest;
}

} // namespace

// The longest idle, so that late feedback cannot be mistaken for a newer block's.
int UeState::IdleProcess() const { return OldestIn(harq, HarqProcess::IDLE); }

int UeState::FailedProcess() const { return OldestIn(harq, HarqProcess::TO_RESEND); }

void UeState::TakeFeedback(const ns3::DlInfoListElement_s& feedback, bool harqEnabled) {
  HarqProcess& process = harq.at(feedback.m_harqProcessId);
  if (process.state != HarqProcess::AWAITING_FEEDBACK) return;
  ns3::DlDciListElement_s& dci = process.block.m_dci;
  bool resend = false;
  for (size_t layer = 0; layer < dci.m_tbsSize.size(); ++layer) {
    const bool failed =
        layer < feedback.m_harqStatus.size() && feedback.m_harqStatus[layer] == ns3::DlInfoListElement_s::NACK;
    // A layer of no size is not sent again.
    if (!harqEnabled || !failed || dci.m_rv[layer] >= MAX_RETRANSMISSIONS) dci.m_tbsSize[layer] = 0;
    resend |= dci.m_tbsSize[layer] > 0;
  }
  process.state = resend ? HarqProcess::TO_RESEND : HarqProcess::IDLE;
}

void UeState::ExpireProcesses(uint64_t slot) {
  for (HarqProcess& process : harq) {
    if (slot - process.sentAt > FEEDBACK_SLOTS) process.state = HarqProcess::IDLE;
  }
}

std::vector<std::vector<ns3::RlcPduListElement_s>> UeState::Drain(uint32_t blockBytes, uint64_t slot) {
  // Per channel, on each layer. Signalling goes first, then the flows as Slotwise shared them out, then what else fits.
  std::map<uint8_t, uint32_t> sizes;
  uint32_t left = blockBytes;
  const auto raise = [&](uint8_t channel, uint32_t bytes) {
    const uint32_t size = std::min(sizes[channel] + left, bytes);
    if (size < MIN_PDU_BYTES || size <= sizes[channel]) return;
    left -= size - sizes[channel];
    sizes[channel] = size;
  };
  const auto perLayer = [&](uint32_t bytes) { return WithHeader((bytes + layers - 1) / layers); };
  for (auto& [channel, queue] : queues) {
    const uint32_t bytes = WithHeader(WaitingOf(queue));
    const bool mustBeWhole = channel == 0 || queue.status > 0;
    if (SignallingOf(channel, queue) > 0 && (!mustBeWhole || bytes <= left)) raise(channel, bytes);
  }
  for (const bool isShare : {true, false}) {
    for (const bool isGbr : {true, false}) {
      for (auto& [channel, queue] : queues) {
        if (SignallingOf(channel, queue) > 0 || (bearers.count(channel) > 0) != isGbr) continue;
        raise(channel, perLayer(std::min(WaitingOf(queue), isShare ? queue.grantedBytes : UINT32_MAX)));
      }
    }
  }
  std::vector<std::vector<ns3::RlcPduListElement_s>> pdus;
  for (auto& [channel, queue] : queues) {
    queue.grantedBytes = 0;
    if (sizes[channel] == 0) continue;
    const bool isSignalling = SignallingOf(channel, queue) > 0;
    const uint32_t count = isSignalling ? 1 : layers;
    const uint32_t carried = std::min(WaitingOf(queue), count * (sizes[channel] - RLC_HEADER_BYTES));
    WaitingOf(queue) -= carried;
    pdus.emplace_back(count, ns3::RlcPduListElement_s{channel, static_cast<uint16_t>(sizes[channel])});
    if (isSignalling) continue;
    queue.windowBytes += carried;
    queue.recent.emplace_back(slot, count * sizes[channel]);
    while (queue.recent.front().first + ACKNOWLEDGEMENT_SLOTS < slot) queue.recent.pop_front();
  }
  return pdus;
}

} // namespace slotwise
