// Times one downlink TTI of ns-3's PF scheduler, with fresh subband CQI and full queues. Prints the median in µs.

#include <ns3/command-line.h>
#include <ns3/lte-fr-no-op-algorithm.h>
#include <ns3/pf-ff-mac-scheduler.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <random>

using namespace ns3;

namespace {

/** Stands where the MAC would, and acknowledges every block. */
struct Mac : FfMacSchedSapUser, FfMacCschedSapUser {
  std::vector<DlInfoListElement_s> feedback;
  size_t blocks = 0;

  void SchedDlConfigInd(const SchedDlConfigIndParameters& params) override {
    feedback.clear();
    for (const auto& block : params.m_buildDataList) {
      feedback.push_back({block.m_rnti, block.m_dci.m_harqProcess, {DlInfoListElement_s::ACK}});
      ++blocks;
    }
  }
  void SchedUlConfigInd(const SchedUlConfigIndParameters&) override {}
  void CschedCellConfigCnf(const CschedCellConfigCnfParameters&) override {}
  void CschedUeConfigCnf(const CschedUeConfigCnfParameters&) override {}
  void CschedLcConfigCnf(const CschedLcConfigCnfParameters&) override {}
  void CschedLcReleaseCnf(const CschedLcReleaseCnfParameters&) override {}
  void CschedUeReleaseCnf(const CschedUeReleaseCnfParameters&) override {}
  void CschedUeConfigUpdateInd(const CschedUeConfigUpdateIndParameters&) override {}
  void CschedCellConfigUpdateInd(const CschedCellConfigUpdateIndParameters&) override {}
};

constexpr uint16_t BLOCKS = 100;
constexpr int GROUPS = 25;
constexpr uint8_t DATA_CHANNEL = 3;

void AddUe(FfMacScheduler& scheduler, uint16_t rnti) {
  FfMacCschedSapProvider::CschedUeConfigReqParameters ue{};
  ue.m_rnti = rnti;
  ue.m_transmissionMode = 0;
  scheduler.GetFfMacCschedSapProvider()->CschedUeConfigReq(ue);
  FfMacCschedSapProvider::CschedLcConfigReqParameters channels{};
  channels.m_rnti = rnti;
  channels.m_logicalChannelConfigList.resize(1);
  channels.m_logicalChannelConfigList[0].m_logicalChannelIdentity = DATA_CHANNEL;
  scheduler.GetFfMacCschedSapProvider()->CschedLcConfigReq(channels);
}

} // namespace

int main(int argc, char** argv) {
  uint16_t users = 10;
  uint32_t slots = 5000;
  CommandLine line;
  line.AddValue("users", "On 100 resource blocks, in 25 groups", users);
  line.AddValue("slots", "To time", slots);
  line.Parse(argc, argv);

  Mac mac;
  const auto scheduler = CreateObject<PfFfMacScheduler>();
  const auto reuse = CreateObject<LteFrNoOpAlgorithm>();
  reuse->SetDlBandwidth(BLOCKS);
  reuse->SetUlBandwidth(BLOCKS);
  scheduler->SetFfMacSchedSapUser(&mac);
  scheduler->SetFfMacCschedSapUser(&mac);
  scheduler->SetLteFfrSapProvider(reuse->GetLteFfrSapProvider());
  FfMacCschedSapProvider::CschedCellConfigReqParameters cell{};
  cell.m_dlBandwidth = cell.m_ulBandwidth = BLOCKS;
  scheduler->GetFfMacCschedSapProvider()->CschedCellConfigReq(cell);
  for (uint16_t rnti = 1; rnti <= users; ++rnti) AddUe(*scheduler, rnti);

  FfMacSchedSapProvider& provider = *scheduler->GetFfMacSchedSapProvider();
  std::mt19937 random(1);
  std::vector<double> micros;
  for (uint32_t slot = 0; slot < slots; ++slot) {
    FfMacSchedSapProvider::SchedDlCqiInfoReqParameters reports{};
    for (uint16_t rnti = 1; rnti <= users; ++rnti) {
      FfMacSchedSapProvider::SchedDlRlcBufferReqParameters queue{};
      queue.m_rnti = rnti;
      queue.m_logicalChannelIdentity = DATA_CHANNEL;
      queue.m_rlcTransmissionQueueSize = 1000000;
      provider.SchedDlRlcBufferReq(queue);
      CqiListElement_s& report = reports.m_cqiList.emplace_back();
      report.m_rnti = rnti;
      report.m_cqiType = CqiListElement_s::A30;
      report.m_sbMeasResult.m_higherLayerSelected.resize(GROUPS);
      for (auto& subband : report.m_sbMeasResult.m_higherLayerSelected) subband.m_sbCqi = {uint8_t(3 + random() % 12)};
    }
    FfMacSchedSapProvider::SchedDlTriggerReqParameters trigger{};
    trigger.m_dlInfoList = mac.feedback;
    const auto started = std::chrono::steady_clock::now();
    provider.SchedDlCqiInfoReq(reports);
    provider.SchedDlTriggerReq(trigger);
    micros.push_back(std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - started).count());
  }
  NS_ABORT_MSG_IF(slots == 0 || mac.blocks < slots, "the scheduler left TTIs empty, so its time means nothing");
  std::sort(micros.begin(), micros.end());
  std::cout << micros[micros.size() / 2] << std::endl;
}
