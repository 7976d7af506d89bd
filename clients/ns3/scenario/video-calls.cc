// Downlink video calls in LTE cells. Prints one line of JSON: the bytes that each application received in each window.

#include "fading-trace.h"

#include <ns3/applications-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/lte-module.h>
#include <ns3/mobility-module.h>
#include <ns3/point-to-point-module.h>

#include <chrono>

using namespace ns3;

namespace {

constexpr int RESOURCE_BLOCKS = 25;
constexpr int FRAME_MS = 40;
constexpr int PACKET_BYTES = 500;
/** IP, UDP, PDCP and RLC headers. Schedulers count them; applications do not. */
constexpr double OVERHEAD = (PACKET_BYTES + 32.0) / PACKET_BYTES;
constexpr int WARM_UP_MS = 600;
constexpr uint16_t PORT = 5004;
constexpr double CELL_SPACING_METRES = 1400;

struct Options {
  std::string scheduler = "ns3::SlotwiseFfMacScheduler";
  uint32_t users = 12;
  uint32_t cells = 1;
  uint32_t seed = 1;
  uint32_t windows = 20;
  uint32_t windowMs = 200;
  double videoKbps = 800;
  double targetKbps = 0;
  double inflectionKbps = 400;
  double dopplerHz = 10;
  bool churn = false;
};

Options ReadOptions(int argc, char** argv) {
  Options options;
  CommandLine line;
  line.Usage("Set the scheduler's attributes as in --ns3::SlotwiseFfMacScheduler::Url=http://127.0.0.1:8080");
  line.AddValue("scheduler", "The MAC scheduler's type", options.scheduler);
  line.AddValue("users", "In all cells together", options.users);
  line.AddValue("cells", "In a row", options.cells);
  line.AddValue("seed", "Of positions and fading", options.seed);
  line.AddValue("windows", "To score, after a warm-up", options.windows);
  line.AddValue("windowMs", "The length of a window", options.windowMs);
  line.AddValue("videoKbps", "What each call's source sends", options.videoKbps);
  line.AddValue("targetKbps", "The guaranteed rate that QoS schedulers aim at; 0 is videoKbps", options.targetKbps);
  line.AddValue("inflectionKbps", "Of the sigmoid utility", options.inflectionKbps);
  line.AddValue("dopplerHz", "Of the fading", options.dopplerHz);
  line.AddValue("churn", "Signal over the air; halfway, user 0 is handed over and user 1 attaches", options.churn);
  line.Parse(argc, argv);
  NS_ABORT_MSG_IF(options.users == 0 || options.cells == 0 || options.windowMs == 0,
                  "users, cells and windowMs must be above 0");
  NS_ABORT_MSG_IF(options.churn && options.cells < 2, "--churn needs --cells=2 or more");
  return options;
}

Ptr<LteHelper> MakeRadio(const Options& options, const FadingTrace& fading) {
  Config::SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(43));
  Config::SetDefault("ns3::LteUePhy::TxPower", DoubleValue(23));
  Config::SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(options.users < 70 ? 80 : 320));
  Config::SetDefault("ns3::LteHelper::UseIdealRrc", BooleanValue(!options.churn));
  Config::SetDefault("ns3::SlotwiseFfMacScheduler::WindowSlots", UintegerValue(options.windowMs));
  const std::string inflection = std::to_string(options.inflectionKbps * OVERHEAD);
  Config::SetDefault("ns3::SlotwiseFfMacScheduler::Utility",
                     StringValue(R"({"type":"sigmoid","inflectionKbps":)" + inflection + "}"));
  const Ptr<LteHelper> lte = CreateObject<LteHelper>();
  lte->SetSchedulerType(options.scheduler);
  lte->SetEnbDeviceAttribute("DlBandwidth", UintegerValue(RESOURCE_BLOCKS));
  lte->SetEnbDeviceAttribute("UlBandwidth", UintegerValue(RESOURCE_BLOCKS));
  lte->SetPathlossModelType(TypeId::LookupByName("ns3::LogDistancePropagationLossModel"));
  lte->SetPathlossModelAttribute("Exponent", DoubleValue(3.5));
  lte->SetPathlossModelAttribute("ReferenceLoss", DoubleValue(38));
  lte->SetFadingModel("ns3::TraceFadingLossModel");
  lte->SetFadingModelAttribute("TraceFilename", StringValue(fading.Path()));
  lte->SetFadingModelAttribute("RbNum", UintegerValue(RESOURCE_BLOCKS));
  lte->SetFadingModelAttribute("SamplesNum", UintegerValue(FadingTrace::SAMPLES));
  lte->SetFadingModelAttribute("TraceLength", TimeValue(MilliSeconds(FadingTrace::SAMPLES)));
  lte->SetFadingModelAttribute("WindowSize", TimeValue(Seconds(2)));
  return lte;
}

/** User k is in cell k mod cells, from 200 to 650 m out: a mean SNR of 23 dB down to 5 dB. */
void Place(const Options& options, const NodeContainer& stations, const NodeContainer& phones) {
  const auto positions = CreateObject<ListPositionAllocator>();
  const auto uniform = CreateObject<UniformRandomVariable>();
  uniform->SetStream(0);
  for (uint32_t cell = 0; cell < options.cells; ++cell) positions->Add(Vector(cell * CELL_SPACING_METRES, 0, 0));
  for (uint32_t k = 0; k < options.users; ++k) {
    const double distance = 200 + 450 * (k + uniform->GetValue()) / options.users;
    positions->Add(Vector((k % options.cells) * CELL_SPACING_METRES, distance, 0));
  }
  MobilityHelper mobility;
  mobility.SetPositionAllocator(positions);
  mobility.Install(stations);
  mobility.Install(phones);
}

Ptr<Node> MakeVideoServer(const Ptr<EpcHelper>& core) {
  const Ptr<Node> server = CreateObject<Node>();
  InternetStackHelper().Install(server);
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", StringValue("10Gbps"));
  Ipv4AddressHelper("1.0.0.0", "255.0.0.0").Assign(link.Install(core->GetPgwNode(), server));
  Ipv4StaticRoutingHelper().GetStaticRouting(server->GetObject<Ipv4>())->AddNetworkRouteTo("7.0.0.0", "255.0.0.0", 1);
  return server;
}

void SendFrames(Ptr<Socket> socket, int frameBytes) {
  for (int left = frameBytes; left > 0; left -= PACKET_BYTES)
    socket->Send(Create<Packet>(std::min(left, PACKET_BYTES)));
  Simulator::Schedule(MilliSeconds(FRAME_MS), &SendFrames, socket, frameBytes);
}

void CountPacket(std::vector<uint64_t>* bytes, uint32_t windowMs, Ptr<const Packet> packet, const Address&) {
  const size_t window = Simulator::Now().GetMilliSeconds() / windowMs;
  if (window < bytes->size()) (*bytes)[window] += packet->GetSize();
}

/** The user jumps into the next cell as its handover starts, so that it is the signalling that is tried, not the
 * border. */
void MoveToNextCell(Ptr<MobilityModel> mobility, uint64_t, uint16_t, uint16_t, uint16_t) {
  mobility->SetPosition(mobility->GetPosition() + Vector(CELL_SPACING_METRES, 0, 0));
}

void CountHandover(int* handovers, uint64_t, uint16_t, uint16_t) { ++*handovers; }

} // namespace

int main(int argc, char** argv) {
  const Options options = ReadOptions(argc, argv);
  RngSeedManager::SetRun(options.seed);
  // Static, so that the file is removed when the scheduler ends the process too.
  static const FadingTrace fading(RESOURCE_BLOCKS, options.dopplerHz, options.seed);
  const Ptr<LteHelper> lte = MakeRadio(options, fading);
  const Ptr<EpcHelper> core = CreateObject<PointToPointEpcHelper>();
  lte->SetEpcHelper(core);
  const Ptr<Node> server = MakeVideoServer(core);

  const NodeContainer stationNodes(options.cells);
  const NodeContainer phoneNodes(options.users);
  Place(options, stationNodes, phoneNodes);
  const NetDeviceContainer stations = lte->InstallEnbDevice(stationNodes);
  const NetDeviceContainer phones = lte->InstallUeDevice(phoneNodes);
  InternetStackHelper().Install(phoneNodes);
  const Ipv4InterfaceContainer addresses = core->AssignUeIpv4Address(phones);
  // Fixed streams, so that every scheduler meets the same channel.
  lte->AssignStreams(NetDeviceContainer(stations, phones), 1);

  const uint32_t warmUpWindows = (WARM_UP_MS + options.windowMs - 1) / options.windowMs;
  const Time end = MilliSeconds((warmUpWindows + options.windows) * options.windowMs);
  std::vector<std::vector<uint64_t>> received(options.users, std::vector<uint64_t>(warmUpWindows + options.windows));
  GbrQosInformation qos;
  qos.gbrDl = qos.mbrDl = 1000 * OVERHEAD * (options.targetKbps > 0 ? options.targetKbps : options.videoKbps);
  qos.gbrUl = qos.mbrUl = qos.gbrDl;
  for (uint32_t k = 0; k < options.users; ++k) {
    const auto attach = [=] {
      lte->Attach(phones.Get(k), stations.Get(k % options.cells));
      lte->ActivateDedicatedEpsBearer(phones.Get(k), EpsBearer(EpsBearer::GBR_CONV_VIDEO, qos), EpcTft::Default());
    };
    if (options.churn && k == 1) Simulator::Schedule(end / 2, attach);
    else attach();
    const Ptr<Socket> socket = Socket::CreateSocket(server, UdpSocketFactory::GetTypeId());
    socket->Connect(InetSocketAddress(addresses.GetAddress(k), PORT));
    const Time start = MilliSeconds(300) + MicroSeconds(1000 * FRAME_MS * k / options.users);
    Simulator::Schedule(start, &SendFrames, socket, static_cast<int>(options.videoKbps * FRAME_MS / 8));
    const PacketSinkHelper sink("ns3::UdpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), PORT));
    sink.Install(phoneNodes.Get(k))
        .Get(0)
        ->TraceConnectWithoutContext("Rx", MakeBoundCallback(&CountPacket, &received[k], options.windowMs));
  }
  int handovers = 0;
  Config::ConnectWithoutContext("/NodeList/*/DeviceList/*/LteEnbRrc/HandoverEndOk",
                                MakeBoundCallback(&CountHandover, &handovers));
  if (options.churn) {
    phones.Get(0)->GetObject<LteUeNetDevice>()->GetRrc()->TraceConnectWithoutContext(
        "HandoverStart", MakeBoundCallback(&MoveToNextCell, phoneNodes.Get(0)->GetObject<MobilityModel>()));
    lte->AddX2Interface(stationNodes);
    lte->HandoverRequest(end / 2, phones.Get(0), stations.Get(0), stations.Get(1));
  }

  Simulator::Stop(end);
  const auto started = std::chrono::steady_clock::now();
  Simulator::Run();
  const std::chrono::duration<double> wall = std::chrono::steady_clock::now() - started;
  Simulator::Destroy();

  std::cout << R"({"wallSeconds":)" << wall.count() << R"(,"handovers":)" << handovers << R"(,"windowMs":)"
            << options.windowMs << R"(,"inflectionKbps":)" << options.inflectionKbps << R"(,"receivedBytes":[)";
  for (uint32_t k = 0; k < options.users; ++k) {
    std::cout << (k > 0 ? ",[" : "[");
    for (size_t window = warmUpWindows; window < received[k].size(); ++window)
      std::cout << (window > warmUpWindows ? "," : "") << received[k][window];
    std::cout << "]";
  }
  std::cout << "]}" << std::endl;
}
