#pragma once

#include "slot-json.h"
#include "ue-state.h"

#include <ns3/lte-amc.h>
#include <ns3/lte-ffr-sap.h>

namespace slotwise {

/** Resource blocks per group, for allocation type 0 (3GPP TS 36.213, table 7.1.6.1-1). */
int GroupSize(int bandwidthBlocks);

/** Builds one TTI's downlink grants. The steps are called in the order that they are declared. */
class DownlinkTti {
public:
  DownlinkTti(std::map<uint16_t, UeState>& ues, ns3::LteAmc& amc, ns3::LteFfrSapProvider& reuse, int bandwidthBlocks,
              uint64_t slot);

  void ReserveSignalling();
  /** What is left, for Slotwise: a row per UE, in order of RNTI. */
  std::vector<UserReport> Reports(uint32_t windowSlots);
  /** For a UE that leaves before the grants are made. */
  void Forget(uint16_t rnti);
  void Assign(const Decision& decision, const std::vector<UserReport>& rows);
  std::vector<ns3::BuildDataListElement_s> Finish();

private:
  using Groups = std::vector<int>;

  void Resend(HarqProcess& process, const Groups& groups);
  bool IsOpen(int group, uint16_t rnti) const;
  Groups BestOpenGroups(uint16_t rnti, const UeState& ue) const;
  int Mcs(const UeState& ue, const Groups& groups) const;
  uint32_t BlockBytes(const UeState& ue, const Groups& groups) const;
  void Send(HarqProcess& process, const Groups& groups);

  std::map<uint16_t, UeState>& m_ues;
  ns3::LteAmc& m_amc;
  ns3::LteFfrSapProvider& m_reuse;
  const int m_groupSize;
  const uint64_t m_slot;
  std::vector<bool> m_taken;
  std::map<uint16_t, Groups> m_grants;
  std::vector<ns3::BuildDataListElement_s> m_blocks;
};

} // namespace slotwise
