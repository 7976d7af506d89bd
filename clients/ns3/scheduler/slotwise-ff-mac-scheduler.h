#pragma once

#include "downlink-tti.h"

#include <ns3/event-id.h>
#include <ns3/ff-mac-csched-sap.h>
#include <ns3/ff-mac-sched-sap.h>
#include <ns3/ff-mac-scheduler.h>
#include <ns3/lte-amc.h>
#include <ns3/nstime.h>

#include <memory>
#include <optional>

namespace ns3 {

/**
 * An LTE MAC scheduler whose downlink data is scheduled by a Slotwise service. The uplink and random access are left
 * to an instance of ns-3's proportional-fair scheduler, which is never told of any downlink data.
 */
class SlotwiseFfMacScheduler : public FfMacScheduler,
                               private FfMacCschedSapProvider,
                               private FfMacSchedSapProvider,
                               private FfMacSchedSapUser {
public:
  static TypeId GetTypeId();
  SlotwiseFfMacScheduler();

  void SetFfMacCschedSapUser(FfMacCschedSapUser* user) override { m_inner->SetFfMacCschedSapUser(user); }
  void SetFfMacSchedSapUser(FfMacSchedSapUser* user) override { m_mac = user; }
  FfMacCschedSapProvider* GetFfMacCschedSapProvider() override { return this; }
  FfMacSchedSapProvider* GetFfMacSchedSapProvider() override { return this; }
  void SetLteFfrSapProvider(LteFfrSapProvider* provider) override;
  LteFfrSapUser* GetLteFfrSapUser() override { return m_inner->GetLteFfrSapUser(); }
  void DoDispose() override;

private:
  FfMacCschedSapProvider& InnerControl() { return *m_inner->GetFfMacCschedSapProvider(); }
  FfMacSchedSapProvider& Inner() { return *m_inner->GetFfMacSchedSapProvider(); }

  void CschedCellConfigReq(const CschedCellConfigReqParameters& params) override;
  void CschedUeConfigReq(const CschedUeConfigReqParameters& params) override;
  void CschedLcConfigReq(const CschedLcConfigReqParameters& params) override {
    InnerControl().CschedLcConfigReq(params);
  }
  void CschedLcReleaseReq(const CschedLcReleaseReqParameters& params) override;
  void CschedUeReleaseReq(const CschedUeReleaseReqParameters& params) override;

  void SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& params) override;
  void SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters& params) override;
  void SchedDlTriggerReq(const SchedDlTriggerReqParameters& params) override;

  void SchedDlPagingBufferReq(const SchedDlPagingBufferReqParameters& p) override { Inner().SchedDlPagingBufferReq(p); }
  void SchedDlMacBufferReq(const SchedDlMacBufferReqParameters& p) override { Inner().SchedDlMacBufferReq(p); }
  void SchedDlRachInfoReq(const SchedDlRachInfoReqParameters& p) override { Inner().SchedDlRachInfoReq(p); }
  void SchedUlTriggerReq(const SchedUlTriggerReqParameters& p) override { Inner().SchedUlTriggerReq(p); }
  void SchedUlSrInfoReq(const SchedUlSrInfoReqParameters& p) override { Inner().SchedUlSrInfoReq(p); }
  void SchedUlMacCtrlInfoReq(const SchedUlMacCtrlInfoReqParameters& p) override { Inner().SchedUlMacCtrlInfoReq(p); }
  void SchedUlCqiInfoReq(const SchedUlCqiInfoReqParameters& p) override { Inner().SchedUlCqiInfoReq(p); }
  void SchedUlNoiseInterferenceReq(const SchedUlNoiseInterferenceReqParameters& p) override {
    Inner().SchedUlNoiseInterferenceReq(p);
  }

  // The inner scheduler's decisions.
  void SchedDlConfigInd(const SchedDlConfigIndParameters& p) override { m_accessResponses = p.m_buildRarList; }
  void SchedUlConfigInd(const SchedUlConfigIndParameters& p) override { m_mac->SchedUlConfigInd(p); }

  void OpenCell();
  void Grant(bool wasAsked);

  std::string m_url;
  std::string m_apiKey;
  std::string m_cellPrefix;
  std::string m_policy;
  std::string m_utility;
  uint32_t m_windowSlots;
  double m_fairness;
  Time m_timeout;
  Time m_deliveryDelay;
  bool m_harqEnabled;

  Ptr<FfMacScheduler> m_inner;
  Ptr<LteAmc> m_amc;
  FfMacSchedSapUser* m_mac = nullptr;
  LteFfrSapProvider* m_reuse = nullptr;
  std::unique_ptr<slotwise::RemoteCell> m_cell;
  std::map<uint16_t, slotwise::UeState> m_ues;
  std::optional<slotwise::DownlinkTti> m_tti;
  EventId m_granting;
  std::vector<BuildRarListElement_s> m_accessResponses;
  int m_bandwidthBlocks = 0;
  uint64_t m_uesSeen = 0;
};

} // namespace ns3
