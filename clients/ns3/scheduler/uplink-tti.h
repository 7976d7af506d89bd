#pragma once

#include "slot-json.h"
#include "ue-state.h"

#include <ns3/lte-amc.h>
#include <ns3/lte-ffr-sap.h>

#include <set>

namespace slotwise {

/** ns-3's own schedulers take a bit error rate of 5e-5 to need this much more SINR than capacity does. */
constexpr double UPLINK_GAP_DB = 7.43;

/** Builds one TTI's uplink grants. The steps are called in the order that they are declared. */
class UplinkTti {
public:
  UplinkTti(std::map<uint16_t, UeState>& ues, ns3::LteAmc& amc, ns3::LteFfrSapProvider& reuse, int bandwidthBlocks,
            uint64_t slot);

  /** Keeps clear of a grant that was made elsewhere. */
  void Avoid(uint16_t rnti, int firstBlock, int blockCount);
  void Retransmit(const std::vector<ns3::UlInfoListElement_s>& feedback, bool harqEnabled);
  void ReserveSignalling();
  /** What is left, for Slotwise: a row per UE, in order of RNTI. */
  std::vector<UserReport> Reports(uint32_t windowSlots);
  void Assign(const std::vector<int>& owners, const std::vector<UserReport>& rows);
  /** The grants, less those of UEs that have left since. */
  std::vector<ns3::UlDciListElement_s> Finish() const;

private:
  bool IsOpen(int first, int count, uint16_t rnti) const;
  int Cqi(const UplinkUe& ue, int first, int count) const;
  void Grant(uint16_t rnti, int first, int count);
  void Send(const UplinkGrant& grant);

  std::map<uint16_t, UeState>& m_ues;
  ns3::LteAmc& m_amc;
  ns3::LteFfrSapProvider& m_reuse;
  const uint64_t m_slot;
  std::vector<bool> m_taken;
  /** A UE sends one contiguous block in a TTI. */
  std::set<uint16_t> m_granted;
  std::vector<ns3::UlDciListElement_s> m_dcis;
};

} // namespace slotwise
