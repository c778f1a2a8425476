// One scenario in ndnSIM 2.8 on ns-3.37, with the radio of ../ns3/reference.cc and ad hoc faces.
// It reads the scenario from standard input, as cases.py writes it, and prints one CSV row.
//
//   station X Y RADIOS                 stations are numbered in order, from 0
//   trace FILE CARS RADIOS             cars that follow an ns-2 trace; before any station
//   wire FROM TO MEGABITS SECONDS      FROM gets a route to the content by it
//   producer STATION BYTES
//   consumer STATION START RATE POISSON LIFETIME RETRANSMITS CATALOG EXPONENT
//
// A catalog of 0 asks for names in order.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wave-mac-helper.h>
#include <ns3/wifi-80211p-helper.h>
#include <ns3/wifi-module.h>

#include <ns3/ndnSIM/NFD/daemon/face/generic-link-service.hpp>
#include <ns3/ndnSIM/NFD/daemon/fw/forwarder.hpp>
#include <ns3/ndnSIM/NFD/daemon/fw/retx-suppression-exponential.hpp>
#include <ns3/ndnSIM/NFD/daemon/fw/strategy.hpp>
#include <ns3/ndnSIM/apps/ndn-app.hpp>
#include <ns3/ndnSIM/helper/ndn-app-helper.hpp>
#include <ns3/ndnSIM/helper/ndn-fib-helper.hpp>
#include <ns3/ndnSIM/helper/ndn-stack-helper.hpp>
#include <ns3/ndnSIM/helper/ndn-strategy-choice-helper.hpp>
#include <ns3/ndnSIM/model/ndn-l3-protocol.hpp>
#include <ns3/ndnSIM/model/ndn-net-device-transport.hpp>

#include <ctime>
#include <iostream>
#include <map>
#include <set>
#include <sstream>

namespace nfd::fw {

// A flood in which each relay, and each store that answers, first waits up to 10 ms.
class WaitingFlood : public Strategy {
 public:
  WaitingFlood(Forwarder& forwarder, const Name& name = getStrategyName()) : Strategy(forwarder) {
    setInstanceName(makeInstanceName(name, getStrategyName()));
  }

  static const Name& getStrategyName() {
    static Name name("/localhost/nfd/strategy/waiting-flood/%FD%01");
    return name;
  }

  void afterReceiveInterest(const FaceEndpoint& from, const Interest& interest,
                            const shared_ptr<pit::Entry>& entry) override {
    if (m_waiting.count(entry) ||
        m_suppression.decidePerPitEntry(*entry) == RetxSuppressionResult::SUPPRESS) {
      return;
    }
    auto send = [this, entry, copy = interest.shared_from_this()] {
      m_waiting.erase(entry);
      if (entry->isSatisfied) return;
      for (const auto& hop : lookupFib(*entry).getNextHops()) {
        sendInterest(entry, FaceEndpoint(hop.getFace(), 0), *copy);
      }
    };
    m_waiting.insert(entry);
    Later(!IsLocal(from.face) && !IsLocal(lookupFib(*entry).getNextHops().at(0).getFace()), send);
  }

  void afterContentStoreHit(const shared_ptr<pit::Entry>&, const FaceEndpoint& from,
                            const Data& data) override {
    Later(!IsLocal(from.face), [to = &from.face, copy = data.shared_from_this()] {
      to->sendData(*copy, 0);
    });
  }

  void afterReceiveData(const shared_ptr<pit::Entry>& entry, const FaceEndpoint& from,
                        const Data& data) override {
    for (const auto& record : entry->getInRecords()) {
      Face* to = &record.getFace();
      Later(!IsLocal(from.face) && !IsLocal(*to),
            [to, copy = data.shared_from_this()] { to->sendData(*copy, 0); });
    }
    entry->clearInRecords();
  }

 private:
  static bool IsLocal(const Face& face) { return face.getScope() == ndn::nfd::FACE_SCOPE_LOCAL; }

  void Later(bool waits, std::function<void()> action) {
    if (!waits) return action();
    ns3::Simulator::Schedule(ns3::Seconds(m_random->GetValue(0, 0.010)), action);
  }

  std::set<shared_ptr<pit::Entry>> m_waiting;
  RetxSuppressionExponential m_suppression{time::milliseconds(10), 2, time::milliseconds(250)};
  ns3::Ptr<ns3::UniformRandomVariable> m_random = ns3::CreateObject<ns3::UniformRandomVariable>();
};

NFD_REGISTER_STRATEGY(WaitingFlood);

}  // namespace nfd::fw

namespace ns3 {
namespace {

using std::shared_ptr;

constexpr double kTxPowerDbm = 13.824;  // two-ray: -82 dBm at 250 m
constexpr char kPrefix[] = "/video";

struct Totals {
  double interests = 0, answers = 0, latency = 0, frames = 0, hits = 0, lookups = 0;
} totals;

// Counts as docs/metrics.md says: one Data answers all open requests for its name. A consumer that
// retransmits has only one request for a name, timed from its last Interest.
class Tally {
 public:
  Tally(double lifetime, bool retransmits) : m_lifetime(lifetime), m_retransmits(retransmits) {}

  void Sent(shared_ptr<const ndn::Interest> interest, Ptr<ndn::App>, shared_ptr<ndn::Face>) {
    ++totals.interests;
    auto& open = m_open[interest->getName()];
    if (m_retransmits) open.clear();
    open.push_back(Simulator::Now().GetSeconds());
  }

  void Received(shared_ptr<const ndn::Data> data, Ptr<ndn::App>, shared_ptr<ndn::Face>) {
    for (double sent : m_open[data->getName()]) {
      double latency = Simulator::Now().GetSeconds() - sent;
      if (latency > m_lifetime) continue;
      ++totals.answers;
      totals.latency += latency;
    }
    m_open.erase(data->getName());
  }

 private:
  double m_lifetime;
  bool m_retransmits;
  std::map<ndn::Name, std::vector<double>> m_open;
};

Ptr<YansWifiChannel> MakeChannel(const std::string& kind) {
  Ptr<PropagationLossModel> loss;
  if (kind == "tworay") {
    loss = CreateObjectWithAttributes<TwoRayGroundPropagationLossModel>(
        "Frequency", DoubleValue(5.9e9), "HeightAboveZ", DoubleValue(1.5));
  } else {
    NS_ABORT_MSG_IF(kind != "nakagami", "--channel is tworay or nakagami");
    loss = CreateObject<ThreeLogDistancePropagationLossModel>();
    loss->SetNext(CreateObject<NakagamiPropagationLossModel>());
  }
  auto channel = CreateObject<YansWifiChannel>();
  channel->SetPropagationLossModel(loss);
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  return channel;
}

void CountFrame(Ptr<const Packet>) { ++totals.frames; }

void AddRadios(Ptr<Node> node, uint32_t count, const std::string& kind) {
  static std::vector<Ptr<YansWifiChannel>> channels;
  for (uint32_t radio = 0; radio < count; ++radio) {
    if (radio == channels.size()) channels.push_back(MakeChannel(kind));
    YansWifiPhyHelper phy;
    phy.SetChannel(channels[radio]);
    phy.Set("ChannelSettings", StringValue("{180, 10, BAND_5GHZ, 0}"));
    phy.Set("TxPowerStart", DoubleValue(kTxPowerDbm));
    phy.Set("TxPowerEnd", DoubleValue(kTxPowerDbm));
    auto devices = Wifi80211pHelper::Default().Install(phy, NqosWaveMacHelper::Default(), node);
    StaticCast<WifiNetDevice>(devices.Get(0))
        ->GetMac()
        ->TraceConnectWithoutContext("MacTx", MakeCallback(&CountFrame));
  }
}

// ndnSIM's own Wi-Fi face is point-to-point, and so never relays on the radio that it heard on.
shared_ptr<ndn::Face> MakeAdHocFace(Ptr<Node> node, Ptr<ndn::L3Protocol> stack,
                                    Ptr<NetDevice> device) {
  nfd::face::GenericLinkService::Options options;
  options.allowFragmentation = options.allowReassembly = true;
  auto face = std::make_shared<ndn::Face>(
      std::make_unique<nfd::face::GenericLinkService>(options),
      std::make_unique<ndn::NetDeviceTransport>(
          node, device, "netdev://[00:00:00:00:00:00]", "netdev://[ff:ff:ff:ff:ff:ff]",
          ::ndn::nfd::FACE_SCOPE_NON_LOCAL, ::ndn::nfd::FACE_PERSISTENCY_PERSISTENT,
          ::ndn::nfd::LINK_TYPE_AD_HOC));
  face->setMetric(1);
  stack->addFace(face);
  return face;
}

void AddConsumer(std::istream& words, double duration) {
  uint32_t station, catalog;
  double start, rate, lifetime, exponent;
  bool isPoisson, retransmits;
  words >> station >> start >> rate >> isPoisson >> lifetime >> retransmits >> catalog >> exponent;
  ndn::AppHelper helper(catalog ? "ns3::ndn::ConsumerZipfMandelbrot" : "ns3::ndn::ConsumerCbr");
  helper.SetPrefix(kPrefix);
  helper.SetAttribute("Frequency", DoubleValue(rate));
  helper.SetAttribute("LifeTime", TimeValue(Seconds(lifetime)));
  if (!retransmits) helper.SetAttribute("RetxTimer", TimeValue(Seconds(2 * duration + 100)));
  if (catalog) {
    helper.SetAttribute("NumberOfContents", UintegerValue(catalog));
    helper.SetAttribute("q", DoubleValue(0));
    helper.SetAttribute("s", DoubleValue(exponent));
  }
  auto app = helper.Install(NodeList::GetNode(station)).Get(0);
  if (isPoisson) app->SetAttribute("Randomize", StringValue("exponential"));
  app->SetStartTime(Seconds(start));
  app->SetStopTime(Seconds(duration));
  auto* tally = new Tally(lifetime, retransmits);
  app->TraceConnectWithoutContext("TransmittedInterests", MakeCallback(&Tally::Sent, tally));
  app->TraceConnectWithoutContext("ReceivedDatas", MakeCallback(&Tally::Received, tally));
}

void AddProducer(std::istream& words) {
  uint32_t station, bytes;
  words >> station >> bytes;
  ndn::AppHelper helper("ns3::ndn::Producer");
  helper.SetPrefix(kPrefix);
  helper.SetAttribute("PayloadSize", UintegerValue(bytes));
  helper.Install(NodeList::GetNode(station));
}

// Stations and wires are made at once. What needs the NDN stack is returned, to be run after it.
std::function<void()> ReadLine(const std::string& line, const std::string& channel,
                               double duration) {
  auto words = std::make_shared<std::istringstream>(line);
  std::string kind;
  *words >> kind;
  if (kind == "consumer") return [=] { AddConsumer(*words, duration); };
  if (kind == "producer") return [=] { AddProducer(*words); };
  if (kind == "wire") {
    uint32_t from, to;
    double megabits, delay;
    *words >> from >> to >> megabits >> delay;
    // ns-3's own point-to-point device carries only IP; ndnSIM's fork of it is not used here.
    SimpleNetDeviceHelper wire;
    wire.SetDeviceAttribute("DataRate", DataRateValue(DataRate(uint64_t(megabits * 1e6))));
    wire.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
    auto end = wire.Install(NodeContainer(NodeList::GetNode(from), NodeList::GetNode(to))).Get(0);
    return [=] {
      auto face = end->GetNode()->GetObject<ndn::L3Protocol>()->getFaceByNetDevice(end);
      ndn::FibHelper::AddRoute(end->GetNode(), kPrefix, face, 1);
    };
  }
  uint32_t radios;
  NodeContainer nodes;
  if (kind == "trace") {
    std::string file;
    uint32_t cars;
    *words >> file >> cars >> radios;
    nodes.Create(cars);
    Ns2MobilityHelper(file).Install();
  } else {
    NS_ABORT_MSG_IF(kind != "station", "cannot read the line: " << line);
    Vector place;
    *words >> place.x >> place.y >> radios;
    nodes.Create(1);
    auto standing = CreateObject<ConstantPositionMobilityModel>();
    standing->SetPosition(place);
    nodes.Get(0)->AggregateObject(standing);
  }
  for (auto node = nodes.Begin(); node != nodes.End(); ++node) AddRadios(*node, radios, channel);
  return [] {};
}

void CountLookups(Ptr<Node> node) {
  auto forwarder = node->GetObject<ndn::L3Protocol>()->getForwarder();
  static const ndn::Name prefix(kPrefix);  // management has Interests too
  forwarder->afterCsMiss.connect([](const ndn::Interest& interest) {
    totals.lookups += prefix.isPrefixOf(interest.getName());
  });
  forwarder->afterCsHit.connect([](const ndn::Interest& interest, const ndn::Data&) {
    totals.lookups += prefix.isPrefixOf(interest.getName());
    totals.hits += prefix.isPrefixOf(interest.getName());
  });
}

void RunUntil(double time) {
  Simulator::Stop(Seconds(time) - Simulator::Now());
  Simulator::Run();
}

int Main(int count, char** arguments) {
  std::string strategy = "multicast", channel = "tworay";
  uint32_t seed = 1, storeSize = 100;
  double warmUp = 0.5, duration = 10;
  CommandLine options;
  options.AddValue("strategy", "multicast, best-route, ncc or waiting-flood", strategy);
  options.AddValue("channel", "tworay or nakagami", channel);
  options.AddValue("store", "packets in each content store", storeSize);
  options.AddValue("duration", "the second at which consumers stop", duration);
  options.AddValue("seed", "ns-3's run number", seed);
  options.Parse(count, arguments);
  RngSeedManager::SetRun(seed);
  ndn::Interest::setDefaultCanBePrefix(false);

  std::vector<std::function<void()>> later;
  for (std::string line; std::getline(std::cin, line);) {
    later.push_back(ReadLine(line, channel, duration));
  }
  ndn::StackHelper stack;
  stack.AddFaceCreateCallback(WifiNetDevice::GetTypeId(), MakeCallback(&MakeAdHocFace));
  stack.SetDefaultRoutes(true);
  stack.setCsSize(storeSize);
  stack.InstallAll();
  ndn::StrategyChoiceHelper::InstallAll(kPrefix, "/localhost/nfd/strategy/" + strategy);
  for (const auto& step : later) step();
  for (auto node = NodeList::Begin(); node != NodeList::End(); ++node) CountLookups(*node);

  RunUntil(warmUp);  // the stacks' own start-up is not timed
  const auto began = std::clock();
  RunUntil(duration + 1);
  std::cout << "isr,store_hit_ratio,latency_ms,frames,run_cpu_s\n"
            << totals.answers / totals.interests << ',' << totals.hits / totals.lookups << ','
            << totals.latency / totals.answers * 1000 << ',' << uint64_t(totals.frames) << ','
            << double(std::clock() - began) / CLOCKS_PER_SEC << std::endl;
  std::_Exit(0);
}

}  // namespace
}  // namespace ns3

int main(int count, char** arguments) { return ns3::Main(count, arguments); }
