#include "slotwise-ff-mac-scheduler.h"

#include <ns3/abort.h>
#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/enum.h>
#include <ns3/lte-common.h>
#include <ns3/pf-ff-mac-scheduler.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>

#include <iomanip>
#include <sstream>

namespace ns3 {

NS_OBJECT_ENSURE_REGISTERED(SlotwiseFfMacScheduler);

namespace {

/** What a 180 kHz resource block carries per bit/s/Hz of CQI, after the control region and reference signals. */
constexpr int PAYLOAD_HZ_PER_BLOCK = 130000;

/** Ends the simulation with one line, where NS_FATAL_ERROR would add a core dump. */
template <class Call> void OrExit(Call call) {
  try {
    call();
  } catch (const std::exception& error) {
    std::cerr << "Slotwise, at " << Simulator::Now().GetSeconds() << " s of the simulation: " << error.what()
              << std::endl;
    std::exit(EXIT_FAILURE);
  }
}

} // namespace

TypeId SlotwiseFfMacScheduler::GetTypeId() {
  using Self = SlotwiseFfMacScheduler;
  static TypeId id =
      TypeId("ns3::SlotwiseFfMacScheduler")
          .SetParent<FfMacScheduler>()
          .SetGroupName("Lte")
          .AddConstructor<Self>()
          .AddAttribute("Url", "The service, or several replicas parted by commas",
                        StringValue("http://127.0.0.1:8080"), MakeStringAccessor(&Self::m_url), MakeStringChecker())
          .AddAttribute("ApiKey", "When empty, the environment's SLOTWISE_API_KEY", StringValue(""),
                        MakeStringAccessor(&Self::m_apiKey), MakeStringChecker())
          .AddAttribute("CellPrefix", "The start of each cell's ID in the service", StringValue("ns3"),
                        MakeStringAccessor(&Self::m_cellPrefix), MakeStringChecker())
          .AddAttribute("Policy", "One of the service's causal policies", StringValue("lookahead"),
                        MakeStringAccessor(&Self::m_policy), MakeStringChecker())
          .AddAttribute("Utility", "Every UE's utility, as JSON",
                        StringValue(R"({"type":"sigmoid","inflectionKbps":200})"), MakeStringAccessor(&Self::m_utility),
                        MakeStringChecker())
          .AddAttribute("WindowSlots", "TTIs per window", UintegerValue(200),
                        MakeUintegerAccessor(&Self::m_windowSlots), MakeUintegerChecker<uint32_t>(1))
          .AddAttribute("Fairness", "From 0, the greatest sum, to 1, fair turns across windows", DoubleValue(0),
                        MakeDoubleAccessor(&Self::m_fairness), MakeDoubleChecker<double>(0, 1))
          .AddAttribute("Timeout", "Wall-clock time to wait for one TTI's answer", TimeValue(Seconds(5)),
                        MakeTimeAccessor(&Self::m_timeout), MakeTimeChecker(MilliSeconds(1)))
          .AddAttribute("DeliveryDelay", "From a grant to its reception. Windows count from time 0 at the receiver",
                        TimeValue(MilliSeconds(3)), MakeTimeAccessor(&Self::m_deliveryDelay), MakeTimeChecker(Time(0)))
          .AddAttribute("HarqEnabled", "Whether a failed block is sent again", BooleanValue(true),
                        MakeBooleanAccessor(&Self::m_harqEnabled), MakeBooleanChecker());
  return id;
}

SlotwiseFfMacScheduler::SlotwiseFfMacScheduler()
    : m_inner(CreateObject<PfFfMacScheduler>()), m_amc(CreateObject<LteAmc>()) {
  m_inner->SetFfMacSchedSapUser(this);
}

void SlotwiseFfMacScheduler::DoDispose() {
  m_granting.Cancel();
  m_cell.reset();
  m_inner->Dispose();
  FfMacScheduler::DoDispose();
}

void SlotwiseFfMacScheduler::SetLteFfrSapProvider(LteFfrSapProvider* provider) {
  m_reuse = provider;
  m_inner->SetLteFfrSapProvider(provider);
}

void SlotwiseFfMacScheduler::CschedCellConfigReq(const CschedCellConfigReqParameters& params) {
  m_bandwidthBlocks = params.m_dlBandwidth;
  m_inner->SetAttribute("HarqEnabled", BooleanValue(m_harqEnabled));
  m_inner->SetAttribute("UlCqiFilter", EnumValue(m_ulCqiFilter));
  InnerControl().CschedCellConfigReq(params);
}

void SlotwiseFfMacScheduler::CschedUeConfigReq(const CschedUeConfigReqParameters& params) {
  NS_ABORT_MSG_IF(TransmissionModesLayers::TxMode2LayerNum(params.m_transmissionMode) != 1,
                  "Slotwise schedules one layer; set LteEnbRrc::DefaultTransmissionMode to 0 or 1");
  if (!m_ues.count(params.m_rnti)) m_ues[params.m_rnti].id = ++m_uesSeen;
  InnerControl().CschedUeConfigReq(params);
}

void SlotwiseFfMacScheduler::CschedLcReleaseReq(const CschedLcReleaseReqParameters& params) {
  if (const auto ue = m_ues.find(params.m_rnti); ue != m_ues.end()) {
    for (const uint8_t channel : params.m_logicalChannelIdentity) ue->second.queues.erase(channel);
  }
  InnerControl().CschedLcReleaseReq(params);
}

void SlotwiseFfMacScheduler::CschedUeReleaseReq(const CschedUeReleaseReqParameters& params) {
  m_ues.erase(params.m_rnti);
  if (m_tti) m_tti->Forget(params.m_rnti);
  InnerControl().CschedUeReleaseReq(params);
}

void SlotwiseFfMacScheduler::SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& params) {
  const auto ue = m_ues.find(params.m_rnti);
  if (ue == m_ues.end()) return;
  ue->second.queues[params.m_logicalChannelIdentity] = {params.m_rlcStatusPduSize, params.m_rlcRetransmissionQueueSize,
                                                        params.m_rlcTransmissionQueueSize};
}

void SlotwiseFfMacScheduler::SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters& params) {
  m_reuse->ReportDlCqiInfo(params);
  for (const CqiListElement_s& report : params.m_cqiList) {
    const auto ue = m_ues.find(report.m_rnti);
    if (ue == m_ues.end()) continue;
    if (report.m_cqiType == CqiListElement_s::P10) ue->second.widebandCqi = report.m_wbCqi.at(0);
    if (report.m_cqiType != CqiListElement_s::A30) continue;
    ue->second.subbandCqi.clear();
    for (const auto& subband : report.m_sbMeasResult.m_higherLayerSelected)
      ue->second.subbandCqi.push_back(subband.m_sbCqi.at(0));
  }
}

void SlotwiseFfMacScheduler::SchedDlTriggerReq(const SchedDlTriggerReqParameters& params) {
  m_accessResponses.clear();
  Inner().SchedDlTriggerReq({params.m_sfnSf, {}, {}});

  const uint64_t slot = (Simulator::Now() + m_deliveryDelay).GetMilliSeconds();
  for (const DlInfoListElement_s& feedback : params.m_dlInfoList) {
    if (const auto ue = m_ues.find(feedback.m_rnti); ue != m_ues.end())
      ue->second.TakeFeedback(feedback, m_harqEnabled);
  }
  for (auto& [rnti, ue] : m_ues) {
    ue.ExpireProcesses(slot);
    if (slot % m_windowSlots == 0) ue.windowBytes = 0;
  }

  m_tti.emplace(m_ues, *m_amc, *m_reuse, m_bandwidthBlocks, slot);
  m_tti->Retransmit();
  m_tti->ReserveSignalling();
  const std::vector<slotwise::UserReport> reports = m_tti->Reports(m_windowSlots);
  if (!reports.empty()) {
    OrExit([&] {
      if (!m_cell) OpenCell();
      m_cell->Ask(slot, reports);
    });
  }
  // Grants made at any time in a TTI go on the air together. Making them last lets ns-3 run while the service works.
  m_granting =
      Simulator::Schedule(MilliSeconds(1) - TimeStep(1), &SlotwiseFfMacScheduler::Grant, this, !reports.empty());
}

void SlotwiseFfMacScheduler::Grant(bool wasAsked) {
  if (wasAsked) OrExit([&] { m_tti->Assign(m_cell->Owners()); });
  const std::vector<BuildDataListElement_s> blocks = m_tti->Finish();
  m_tti.reset();
  m_mac->SchedDlConfigInd({blocks, m_accessResponses, {}, 1, {}});
}

void SlotwiseFfMacScheduler::OpenCell() {
  std::ostringstream config;
  config.imbue(std::locale::classic());
  config << R"({"powerMode":"equal","policy":)" << std::quoted(m_policy) << R"(,"windowSlots":)" << m_windowSlots
         << R"(,"subcarrierBandwidthHz":)" << PAYLOAD_HZ_PER_BLOCK * slotwise::GroupSize(m_bandwidthBlocks)
         << R"(,"fairness":)" << m_fairness << R"(,"utility":)" << m_utility << "}";
  const char* keyInEnvironment = std::getenv("SLOTWISE_API_KEY");
  const std::string apiKey = m_apiKey.empty() && keyInEnvironment ? keyInEnvironment : m_apiKey;
  const std::chrono::milliseconds timeout(m_timeout.GetMilliSeconds());
  m_cell = std::make_unique<slotwise::RemoteCell>(m_url, apiKey, m_cellPrefix, config.str(), timeout);
}

} // namespace ns3
