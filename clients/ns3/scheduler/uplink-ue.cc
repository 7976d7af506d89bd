#include "uplink-ue.h"

#include "bearer.h"

#include <ns3/lte-common.h>

#include <algorithm>
#include <cmath>

namespace slotwise {

namespace {

/** A measurement says this much less of a block after this long, as the channel fades. */
constexpr double COHERENCE_SLOTS = 30;
/** With no fresh measurement a block is planned below its mean, since a fade costs more than a peak gains. */
constexpr double STALE_SHARE = 0.5;
constexpr int MEAN_SAMPLES = 600;

/** Link adaptation aims low, since three retransmissions must leave almost no block lost. */
constexpr double TARGET_ERROR_RATE = 0.03;
constexpr double NACK_STEP_DB = 0.3;
constexpr double MAX_OFFSET_DB = 8;

/** A report was made about this long before it is read, and knows nothing of the grants of the last few more slots. */
constexpr uint64_t REPORT_SLOTS = 5;
constexpr uint64_t UNSEEN_GRANT_SLOTS = 7;
/** Report levels are this far apart, so a smaller rise is only their rounding. */
constexpr double LEVEL_RATIO = 1.17;

} // namespace

void UplinkUe::TakeSinr(int block, double sinrDb, int width, int bandwidth, uint64_t slot) {
  m_blocks.resize(bandwidth);
  m_blocks[block] = {std::pow(10, sinrDb / 10) * std::max<double>(width, fullPowerBlocks) / bandwidth, slot};
  m_samples = std::min(MEAN_SAMPLES, m_samples + 1);
  m_meanSinr += (m_blocks[block].sinr - m_meanSinr) / m_samples;
}

double UplinkUe::Sinr(int block, uint64_t slot) const {
  if (!IsHeard()) return 0;
  const Measurement& last = m_blocks[block];
  const double kept =
      last.sinr > 0 ? std::exp(-std::pow((slot - last.slot + UPLINK_HARQ_SLOTS) / COHERENCE_SLOTS, 2)) : 0;
  return (kept * last.sinr + (1 - kept) * STALE_SHARE * m_meanSinr) * std::pow(10, m_offsetDb / 10);
}

void UplinkUe::TakeFeedback(bool wasReceived) {
  m_offsetDb += wasReceived ? NACK_STEP_DB * TARGET_ERROR_RATE / (1 - TARGET_ERROR_RATE) : -NACK_STEP_DB;
  m_offsetDb = std::clamp(m_offsetDb, -MAX_OFFSET_DB, MAX_OFFSET_DB);
}

void UplinkUe::TakeBufferReport(const std::vector<uint8_t>& levels, uint64_t slot) {
  int64_t data = 0;
  for (size_t group = 1; group < levels.size(); ++group)
    data += ns3::BufferSizeLevelBsr::BsrId2BufferSize(levels[group]);
  const double rounding = data * (1 - 1 / LEVEL_RATIO);
  int64_t signalling = ns3::BufferSizeLevelBsr::BsrId2BufferSize(levels.at(0));
  if (signalling > 0) signalling += RLC_HEADER_BYTES;
  for (const auto& [grantedAt, grant] : grants) {
    if (grantedAt + UNSEEN_GRANT_SLOTS < slot || grant.retransmissions > 0) continue;
    data -= grant.dataBytes;
  }
  signallingBytes = signalling;
  const int64_t rise = std::max<int64_t>(0, data) - DataBytes();
  if (rise < 0) DropOldest(-rise);
  else if (rise > 0 && rise <= rounding && !m_bursts.empty()) m_bursts.back().bytes += rise;
  else if (rise > 0) m_bursts.push_back({static_cast<uint32_t>(rise), slot - std::min(slot, REPORT_SLOTS)});
}

uint32_t UplinkUe::DataBytes() const {
  uint32_t bytes = 0;
  for (const Burst& burst : m_bursts) bytes += burst.bytes;
  return bytes;
}

uint64_t UplinkUe::AgeSlots(uint64_t slot) const { return m_bursts.empty() ? 0 : slot - m_bursts.front().slot; }

void UplinkUe::DropOldest(uint32_t bytes) {
  while (bytes > 0 && !m_bursts.empty()) {
    const uint32_t taken = std::min(bytes, m_bursts.front().bytes);
    bytes -= taken;
    if ((m_bursts.front().bytes -= taken) == 0) m_bursts.pop_front();
  }
}

uint32_t UplinkUe::Drain(uint32_t blockBytes) {
  const uint32_t payload = blockBytes - std::min(blockBytes, RLC_HEADER_BYTES);
  // A UE splits a block evenly among its channels.
  const uint32_t forSignalling = signallingBytes == 0 ? 0 : m_bursts.empty() ? payload : payload / 2;
  const uint32_t data = std::min(payload - forSignalling, DataBytes());
  signallingBytes -= std::min(signallingBytes, forSignalling);
  DropOldest(data);
  windowBytes += data;
  return data;
}

void UplinkUe::Expire(uint64_t slot) {
  while (!grants.empty() && grants.begin()->first + 2 * UPLINK_HARQ_SLOTS < slot) grants.erase(grants.begin());
}

} // namespace slotwise
