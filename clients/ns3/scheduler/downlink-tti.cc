#include "downlink-tti.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace slotwise {

namespace {

void SortBestFirst(std::vector<int>& groups, const UeState& ue) {
  std::stable_sort(groups.begin(), groups.end(), [&](int a, int b) { return ue.Cqi(a) > ue.Cqi(b); });
}

} // namespace

int GroupSize(int bandwidthBlocks) {
  return bandwidthBlocks <= 10 ? 1 : bandwidthBlocks <= 26 ? 2 : bandwidthBlocks <= 63 ? 3 : 4;
}

DownlinkTti::DownlinkTti(std::map<uint16_t, UeState>& ues, ns3::LteAmc& amc, ns3::LteFfrSapProvider& reuse,
                         int bandwidthBlocks, uint64_t slot)
    : m_ues(ues), m_amc(amc), m_reuse(reuse), m_groupSize(GroupSize(bandwidthBlocks)), m_slot(slot),
      // Despite its name, this marks the groups that frequency reuse forbids.
      m_taken(reuse.GetAvailableDlRbg()) {
  m_taken.resize(bandwidthBlocks / m_groupSize);
}

bool DownlinkTti::CanSend(uint16_t rnti, const UeState& ue) const {
  return !m_resent.count(rnti) && ue.IdleProcess() >= 0;
}

bool DownlinkTti::IsOpen(int group, uint16_t rnti) const {
  return !m_taken[group] && m_reuse.IsDlRbgAvailableForUe(group, rnti);
}

DownlinkTti::Groups DownlinkTti::BestOpenGroups(uint16_t rnti, const UeState& ue) const {
  Groups groups;
  for (int group = 0; group < static_cast<int>(m_taken.size()); ++group) {
    if (IsOpen(group, rnti)) groups.push_back(group);
  }
  SortBestFirst(groups, ue);
  return groups;
}

// A block has one MCS. It follows the worst group, as in ns-3's own schedulers, so that comparisons are of scheduling.
int DownlinkTti::Mcs(const UeState& ue, const Groups& groups) const {
  int cqi = 15;
  for (const int group : groups) cqi = std::min(cqi, ue.Cqi(group));
  return m_amc.GetMcsFromCqi(std::max(1, cqi));
}

uint32_t DownlinkTti::BlockBytes(const UeState& ue, const Groups& groups) const {
  return groups.empty() ? 0
                        : m_amc.GetDlTbSizeFromMcs(Mcs(ue, groups), m_groupSize * static_cast<int>(groups.size())) / 8;
}

void DownlinkTti::Send(HarqProcess& process, const Groups& groups) {
  process.block.m_dci.m_rbBitmap = 0;
  for (const int group : groups) {
    process.block.m_dci.m_rbBitmap |= 1u << group;
    m_taken[group] = true;
  }
  process.state = HarqProcess::AWAITING_FEEDBACK;
  process.sentAt = m_slot;
  m_blocks.push_back(process.block);
}

void DownlinkTti::Retransmit() {
  for (auto& [rnti, ue] : m_ues) {
    for (HarqProcess& process : ue.harq) {
      if (process.state != HarqProcess::TO_RESEND || m_resent.count(rnti)) continue;
      ns3::DlDciListElement_s& dci = process.block.m_dci;
      const size_t count = std::bitset<32>(dci.m_rbBitmap).count();
      Groups groups = BestOpenGroups(rnti, ue);
      if (groups.size() < count) continue;
      groups.resize(count);
      dci.m_ndi[0] = 0;
      ++dci.m_rv[0];
      // The MAC resends the whole block once for each entry.
      process.block.m_rlcPduList.resize(1);
      Send(process, groups);
      m_resent.insert(rnti);
    }
  }
}

void DownlinkTti::ReserveSignalling() {
  std::vector<uint16_t> waiting;
  for (const auto& [rnti, ue] : m_ues) {
    if (ue.SignallingBytes() > 0 && CanSend(rnti, ue)) waiting.push_back(rnti);
  }
  // Who goes first rotates, in case the band is too narrow for all.
  for (size_t i = 0; i < waiting.size(); ++i) {
    const uint16_t rnti = waiting[(m_slot + i) % waiting.size()];
    const UeState& ue = m_ues.at(rnti);
    Groups& groups = m_grants[rnti];
    for (const int group : BestOpenGroups(rnti, ue)) {
      if (BlockBytes(ue, groups) >= ue.SignallingBytes()) break;
      groups.push_back(group);
      m_taken[group] = true;
    }
  }
}

std::vector<UserReport> DownlinkTti::Reports(uint32_t windowSlots) {
  std::vector<UserReport> reports;
  for (const auto& [rnti, ue] : m_ues) {
    UserReport& report = reports.emplace_back(ReportOf(rnti, ue.id, ue, m_slot, windowSlots));
    const bool canSend = CanSend(rnti, ue);
    for (size_t group = 0; group < m_taken.size(); ++group)
      report.gains.push_back(canSend && IsOpen(group, rnti) && ue.Cqi(group) > 0 ? ue.Cqi(group) : NAN);
  }
  return reports;
}

void DownlinkTti::Forget(uint16_t rnti) {
  m_grants.erase(rnti);
  m_blocks.erase(
      std::remove_if(m_blocks.begin(), m_blocks.end(), [&](const auto& block) { return block.m_rnti == rnti; }),
      m_blocks.end());
}

void DownlinkTti::Assign(const std::vector<int>& owners, const std::vector<UserReport>& rows) {
  for (size_t group = 0; group < owners.size(); ++group) {
    if (owners[group] >= 0 && m_ues.count(rows[owners[group]].rnti))
      m_grants[rows[owners[group]].rnti].push_back(group);
  }
}

std::vector<ns3::BuildDataListElement_s> DownlinkTti::Finish() {
  for (const auto& [rnti, groups] : m_grants) {
    UeState& ue = m_ues.at(rnti);
    const uint32_t bytes = BlockBytes(ue, groups);
    ns3::BuildDataListElement_s block;
    block.m_rlcPduList = ue.Drain(bytes, m_slot);
    if (block.m_rlcPduList.empty()) continue;
    block.m_rnti = block.m_dci.m_rnti = rnti;
    block.m_dci.m_harqProcess = ue.IdleProcess();
    block.m_dci.m_resAlloc = 0;
    block.m_dci.m_tbsSize = {static_cast<uint16_t>(bytes)};
    block.m_dci.m_mcs = {static_cast<uint8_t>(Mcs(ue, groups))};
    block.m_dci.m_ndi = {1};
    block.m_dci.m_rv = {0};
    block.m_dci.m_tpc = m_reuse.GetTpc(rnti);
    HarqProcess& process = ue.harq[block.m_dci.m_harqProcess];
    process.block = block;
    Send(process, groups);
  }
  return m_blocks;
}

} // namespace slotwise
