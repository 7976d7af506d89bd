#include "uplink-tti.h"

#include <algorithm>
#include <cmath>

namespace slotwise {

namespace {

constexpr int MAX_RETRANSMISSIONS = 3;
/** At the lowest MCS, fewer blocks than this leave RLC in acknowledged mode no room for a PDU. */
constexpr int SIGNALLING_BLOCKS = 3;
constexpr uint32_t MIN_BLOCK_BYTES = 7;

} // namespace

UplinkTti::UplinkTti(std::map<uint16_t, UeState>& ues, ns3::LteAmc& amc, ns3::LteFfrSapProvider& reuse,
                     int bandwidthBlocks, uint64_t slot)
    : m_ues(ues), m_amc(amc), m_reuse(reuse), m_slot(slot), m_taken(reuse.GetAvailableUlRbg()) {
  m_taken.resize(bandwidthBlocks);
}

void UplinkTti::Avoid(uint16_t rnti, int firstBlock, int blockCount) {
  std::fill_n(m_taken.begin() + firstBlock, blockCount, true);
  m_granted.insert(rnti);
}

bool UplinkTti::IsOpen(int first, int count, uint16_t rnti) const {
  for (int block = first; block < first + count; ++block) {
    if (m_taken[block] || !m_reuse.IsUlRbgAvailableForUe(block, rnti)) return false;
  }
  return !m_granted.count(rnti);
}

// The MCS follows the worst block, with the power that the UE puts on each of these.
int UplinkTti::Cqi(const UplinkUe& ue, int first, int count) const {
  double worst = INFINITY;
  for (int block = first; block < first + count; ++block) worst = std::min(worst, ue.Sinr(block, m_slot));
  const double sinr =
      worst * m_taken.size() / std::max<double>(count, ue.fullPowerBlocks) / std::pow(10, UPLINK_GAP_DB / 10);
  return std::max(1, m_amc.GetCqiFromSpectralEfficiency(std::log2(1 + sinr)));
}

void UplinkTti::Send(const UplinkGrant& grant) {
  Avoid(grant.dci.m_rnti, grant.dci.m_rbStart, grant.dci.m_rbLen);
  m_ues.at(grant.dci.m_rnti).uplink.grants[m_slot] = grant;
  m_dcis.push_back(grant.dci);
}

void UplinkTti::Grant(uint16_t rnti, int first, int count) {
  UplinkUe& ue = m_ues.at(rnti).uplink;
  ns3::UlDciListElement_s dci{};
  dci.m_rnti = rnti;
  dci.m_rbStart = first;
  dci.m_rbLen = count;
  dci.m_mcs = m_amc.GetMcsFromCqi(Cqi(ue, first, count));
  dci.m_tbSize = m_amc.GetUlTbSizeFromMcs(dci.m_mcs, count) / 8;
  dci.m_ndi = dci.m_aggrLevel = dci.m_dai = 1;
  dci.m_tpc = dci.m_cceIndex = dci.m_n2Dmrs = dci.m_ulIndex = dci.m_freqHopping = dci.m_pdcchPowerOffset = 0;
  // No antenna selection.
  dci.m_ueTxAntennaSelection = 3;
  if (dci.m_tbSize >= MIN_BLOCK_BYTES) Send({dci, 0, ue.Drain(dci.m_tbSize)});
}

void UplinkTti::Retransmit(const std::vector<ns3::UlInfoListElement_s>& feedback, bool harqEnabled) {
  for (const ns3::UlInfoListElement_s& outcome : feedback) {
    const auto ue = m_ues.find(outcome.m_rnti);
    if (ue == m_ues.end()) continue;
    const auto sent = ue->second.uplink.grants.find(m_slot - UPLINK_HARQ_SLOTS);
    if (sent == ue->second.uplink.grants.end()) continue;
    UplinkGrant grant = sent->second;
    const bool failed = outcome.m_receptionStatus == ns3::UlInfoListElement_s::NotOk;
    if (grant.retransmissions == 0) ue->second.uplink.TakeFeedback(!failed);
    if (!failed || !harqEnabled || ++grant.retransmissions > MAX_RETRANSMISSIONS) continue;
    grant.dci.m_ndi = 0;
    if (IsOpen(grant.dci.m_rbStart, grant.dci.m_rbLen, outcome.m_rnti)) Send(grant);
  }
}

void UplinkTti::ReserveSignalling() {
  for (const auto& [rnti, ue] : m_ues) {
    int best = -1;
    for (int first = 0; ue.uplink.signallingBytes > 0 && first + SIGNALLING_BLOCKS <= int(m_taken.size()); ++first) {
      if (!IsOpen(first, SIGNALLING_BLOCKS, rnti)) continue;
      if (best < 0 || Cqi(ue.uplink, first, SIGNALLING_BLOCKS) > Cqi(ue.uplink, best, SIGNALLING_BLOCKS)) best = first;
    }
    if (best >= 0) Grant(rnti, best, SIGNALLING_BLOCKS);
  }
}

std::vector<UserReport> UplinkTti::Reports(uint32_t windowSlots) {
  std::vector<UserReport> reports;
  for (const auto& [rnti, ue] : m_ues) {
    const UplinkUe& uplink = ue.uplink;
    // A UE shares a grant among its own bearers, so to the cell they are one queue.
    const FlowReport all{0, 8ull * uplink.DataBytes(), uplink.AgeSlots(m_slot), 8.0 * uplink.windowBytes / windowSlots};
    UserReport& report = reports.emplace_back(UserReport{rnti, ue.id, {}, {all}, 1, 0, uplink.fullPowerBlocks});
    const double boostDb = 10 * std::log10(m_taken.size() / uplink.fullPowerBlocks);
    for (size_t block = 0; block < m_taken.size(); ++block) {
      // Until its first sounding, a UE is taken to be at the edge.
      const double sinrDb = ue.uplink.IsHeard() ? 10 * std::log10(ue.uplink.Sinr(block, m_slot)) : -5;
      report.gains.push_back(IsOpen(block, 1, rnti) ? sinrDb + boostDb : NAN);
    }
  }
  return reports;
}

void UplinkTti::Assign(const std::vector<int>& owners, const std::vector<UserReport>& rows) {
  for (size_t first = 0, end = 0; first < owners.size(); first = end) {
    while (end < owners.size() && owners[end] == owners[first]) ++end;
    if (owners[first] < 0) continue;
    const uint16_t rnti = rows[owners[first]].rnti;
    if (m_ues.count(rnti) && IsOpen(first, end - first, rnti)) Grant(rnti, first, end - first);
  }
}

std::vector<ns3::UlDciListElement_s> UplinkTti::Finish() const {
  std::vector<ns3::UlDciListElement_s> dcis;
  std::copy_if(m_dcis.begin(), m_dcis.end(), std::back_inserter(dcis),
               [&](const auto& dci) { return m_ues.count(dci.m_rnti); });
  return dcis;
}

} // namespace slotwise
