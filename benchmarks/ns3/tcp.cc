// One TCP transfer along a standing chain of 802.11p stations, in ns-3.37: a bulk transfer, or with
// --pipeline a client that keeps so many requests open, each for one segment.
// It prints the goodput in Mbit/s. The radio is that of reference.cc, and the routes are fixed.

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/traffic-control-module.h>
#include <ns3/wave-mac-helper.h>
#include <ns3/wifi-80211p-helper.h>
#include <ns3/wifi-module.h>

#include <iostream>

using namespace ns3;

namespace {

constexpr double kStartS = 1.0;
constexpr uint32_t kSegmentBytes = 1040;
constexpr uint32_t kRequestBytes = 28;
constexpr uint16_t kPort = 80;

// NewReno as RFC 5681 and RFC 6582 have it, with no selective acknowledgements.
void ConfigureTcp() {
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TcpNewReno::GetTypeId()));
  Config::SetDefault("ns3::TcpL4Protocol::RecoveryType",
                     TypeIdValue(TcpClassicRecovery::GetTypeId()));
  Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(false));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(kSegmentBytes));
  Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(4));
  // The sender's buffer stands for a window of 64 kB: this ns-3 crashes on a full receive window.
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(63 * kSegmentBytes));
}

NetDeviceContainer InstallRadios(const NodeContainer& nodes) {
  auto channel = CreateObject<YansWifiChannel>();
  channel->SetPropagationLossModel(CreateObjectWithAttributes<TwoRayGroundPropagationLossModel>(
      "Frequency", DoubleValue(5.9e9), "HeightAboveZ", DoubleValue(1.5)));
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  YansWifiPhyHelper phy;
  phy.SetChannel(channel);
  phy.Set("ChannelSettings", StringValue("{180, 10, BAND_5GHZ, 0}"));
  for (const char* bound : {"TxPowerStart", "TxPowerEnd"}) {
    phy.Set(bound, DoubleValue(13.824));  // -82 dBm at 250 m
  }
  return Wifi80211pHelper::Default().Install(phy, NqosWaveMacHelper::Default(), nodes);
}

// One end of the pipeline: it writes `out` bytes for each `in` that it reads.
struct Peer {
  uint32_t in, out;
  uint64_t owed = 0, read = 0;

  void Use(Ptr<Socket> socket, const Address& = Address()) {
    socket->SetAttribute("TcpNoDelay", BooleanValue(false));
    socket->SetRecvCallback(MakeCallback(&Peer::Read, this));
    socket->SetSendCallback(MakeCallback(&Peer::Write, this));
    Write(socket, 0);
  }

  void Read(Ptr<Socket> socket) {
    while (Ptr<Packet> packet = socket->Recv()) {
      owed += (read + packet->GetSize()) / in - read / in;
      read += packet->GetSize();
    }
    Write(socket, 0);
  }

  void Write(Ptr<Socket> socket, uint32_t) {
    for (; out && owed && socket->GetTxAvailable() >= out; --owed) socket->Send(Create<Packet>(out));
  }
};

}  // namespace

int main(int argc, char** argv) {
  uint32_t hops = 1, pipeline = 0, seed = 1;
  double distance = 200, duration = 30;
  CommandLine line;
  line.AddValue("hops", "radio hops between the two ends", hops);
  line.AddValue("distance", "metres between neighbours", distance);
  line.AddValue("duration", "seconds of transfer", duration);
  line.AddValue("pipeline", "requests kept open; 0 for a bulk transfer", pipeline);
  line.AddValue("seed", "the run's number", seed);
  line.Parse(argc, argv);
  RngSeedManager::SetRun(seed);
  ConfigureTcp();

  NodeContainer nodes(hops + 1);
  for (uint32_t node = 0; node <= hops; ++node) {
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition(Vector(node * distance, 0, 0));
    nodes.Get(node)->AggregateObject(place);
  }
  auto radios = InstallRadios(nodes);
  InternetStackHelper().Install(nodes);
  auto addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(radios);
  TrafficControlHelper().Uninstall(radios);  // the MAC's queue is the only one
  NeighborCacheHelper().PopulateNeighborCache();
  for (uint32_t node = 0; node <= hops; ++node) {
    auto table = Ipv4StaticRoutingHelper().GetStaticRouting(nodes.Get(node)->GetObject<Ipv4>());
    if (node > 0) table->AddHostRouteTo(addresses.GetAddress(0), addresses.GetAddress(node - 1), 1);
    if (node < hops) {
      table->AddHostRouteTo(addresses.GetAddress(hops), addresses.GetAddress(node + 1), 1);
    }
  }

  Peer client{kSegmentBytes, kRequestBytes, pipeline}, server{kRequestBytes, kSegmentBytes};
  if (!pipeline) {
    client.out = 0;
    server.owed = UINT64_MAX;
  }
  auto listener = Socket::CreateSocket(nodes.Get(hops), TcpSocketFactory::GetTypeId());
  listener->Bind(InetSocketAddress(Ipv4Address::GetAny(), kPort));
  listener->Listen();
  listener->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(),
                              MakeCallback(&Peer::Use, &server));
  auto socket = Socket::CreateSocket(nodes.Get(0), TcpSocketFactory::GetTypeId());
  Simulator::Schedule(Seconds(kStartS), [&] {
    socket->Connect(InetSocketAddress(addresses.GetAddress(hops), kPort));
    client.Use(socket);
  });
  Simulator::Stop(Seconds(kStartS + duration));
  Simulator::Run();
  std::cout << 8e-6 * client.read / duration << '\n';
  Simulator::Destroy();
}
