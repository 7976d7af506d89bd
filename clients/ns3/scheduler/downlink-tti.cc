#include "downlink-tti.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace slotwise {

namespace {

void SortBestFirst(std::vector<int>& groups, const UeState& ue) {
  std::stable_sort(groups.begin(), groups.end(), [&](int a, int b) { return ue.Cqi(a) > ue.Cqi(b); });
}

/** A UE that has a block to repeat gets nothing else. */
bool CanSendNew(const UeState& ue) { return ue.FailedProcess() < 0 && ue.IdleProcess() >= 0; }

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

void DownlinkTti::Resend(HarqProcess& process, const Groups& groups) {
  ns3::DlDciListElement_s& dci = process.block.m_dci;
  for (size_t layer = 0; layer < dci.m_ndi.size(); ++layer) {
    dci.m_ndi[layer] = 0;
    dci.m_rv[layer] = dci.m_tbsSize[layer] > 0 ? dci.m_rv[layer] + 1 : 0;
  }
  // The MAC resends a layer's whole block once for each entry.
  process.block.m_rlcPduList.resize(1);
  process.block.m_rlcPduList[0].resize(dci.m_ndi.size(), process.block.m_rlcPduList[0][0]);
  Send(process, groups);
}

void DownlinkTti::ReserveSignalling() {
  std::vector<uint16_t> waiting;
  for (const auto& [rnti, ue] : m_ues) {
    if (ue.SignallingBytes() > 0 && CanSendNew(ue)) waiting.push_back(rnti);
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
    UserReport& report = reports.emplace_back(UserReport{rnti, ue.id, {}, ue.Flows(m_slot, windowSlots), ue.layers});
    if (ue.FailedProcess() >= 0)
      report.retransmit = std::bitset<32>(ue.harq[ue.FailedProcess()].block.m_dci.m_rbBitmap).count();
    const bool canSend = report.retransmit > 0 || CanSendNew(ue);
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

void DownlinkTti::Assign(const Decision& decision, const std::vector<UserReport>& rows) {
  auto flow = decision.flows.begin();
  for (size_t row = 0; row < rows.size(); ++row) {
    const auto ue = m_ues.find(rows[row].rnti);
    for (const FlowReport& report : rows[row].flows) {
      const double bits = (flow++)->bits;
      if (ue != m_ues.end() && ue->second.queues.count(report.id)) ue->second.queues[report.id].grantedBytes = bits / 8;
    }
    Groups groups;
    for (size_t group = 0; group < decision.owners.size(); ++group) {
      if (decision.owners[group] == static_cast<int>(row)) groups.push_back(group);
    }
    if (ue == m_ues.end() || groups.empty()) continue;
    if (rows[row].retransmit > 0) Resend(ue->second.harq[ue->second.FailedProcess()], groups);
    else m_grants[ue->first].insert(m_grants[ue->first].end(), groups.begin(), groups.end());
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
    size_t layers = 1;
    for (const auto& pdus : block.m_rlcPduList) layers = std::max(layers, pdus.size());
    block.m_dci.m_tbsSize.assign(layers, bytes);
    block.m_dci.m_mcs.assign(layers, Mcs(ue, groups));
    block.m_dci.m_ndi.assign(layers, 1);
    block.m_dci.m_rv.assign(layers, 0);
    block.m_dci.m_tpc = m_reuse.GetTpc(rnti);
    HarqProcess& process = ue.harq[block.m_dci.m_harqProcess];
    process.block = block;
    Send(process, groups);
  }
  return m_blocks;
}

} // namespace slotwise
