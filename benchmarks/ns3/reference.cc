// Reference scenarios for an 802.11p channel and MAC model, run in ns-3.37.
// One run prints one CSV row. docs/validation/radio.md describes the cases.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wave-mac-helper.h>
#include <ns3/wifi-80211p-helper.h>
#include <ns3/wifi-module.h>

#include <cmath>
#include <cstring>
#include <ctime>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <sstream>
#include <vector>

using namespace ns3;

namespace {

constexpr double kFrequencyHz = 5.9e9;
constexpr double kAntennaHeightM = 1.5;
constexpr double kTxPowerDbm = 13.824;  // two-ray: -82 dBm at 250 m
constexpr uint16_t kEtherType = 0x8624;
constexpr double kStartS = 1.0;  // silence or warm-up before measuring
constexpr double kDrainS = 1.0;  // time left for the last frames to arrive

struct Options {
  std::string name;
  std::string channel = "tworay";
  std::string mode = "broadcast";
  std::string trace;
  std::string mix = "each";
  uint32_t payload = 1040;
  uint32_t senders = 1;
  uint32_t hops = 1;
  uint32_t nodes = 0;
  uint32_t seed = 1;
  double distance = 200;
  double rate = 10;
  double duration = 10;
  bool header = false;
  bool repair = false;
};

// The first bytes of every payload; the rest is zeros.
struct Message {
  int64_t bornNs;
  uint32_t id;
  bool isReply;
};

class Row {
 public:
  template <typename T>
  Row& Add(const std::string& column, const T& value) {
    std::ostringstream text;
    text.precision(9);
    text << value;
    const char* comma = m_columns.empty() ? "" : ",";
    m_columns += comma + column;
    m_values += comma + text.str();
    return *this;
  }

  void Print(bool header) const {
    if (header) std::cout << m_columns << '\n';
    std::cout << m_values << '\n';
  }

 private:
  std::string m_columns, m_values;
};

double Ratio(double part, double whole) { return whole > 0 ? part / whole : NAN; }

double CpuSeconds() { return double(std::clock()) / CLOCKS_PER_SEC; }

// Times from a message's creation to its arrival, in microseconds.
struct Delays {
  uint64_t count = 0;
  double sum = 0, min = NAN, max = NAN;

  void Add(const Message& message) {
    double us = (Simulator::Now().GetNanoSeconds() - message.bornNs) / 1e3;
    ++count;
    sum += us;
    min = std::fmin(min, us);
    max = std::fmax(max, us);
  }

  double Mean() const { return Ratio(sum, count); }
};

struct Counters {
  uint64_t dataTx = 0, ackTx = 0, received = 0, retryDrops = 0, queueDrops = 0;
};

Ptr<PropagationLossModel> MakeLoss(const std::string& channel) {
  if (channel == "tworay") {
    return CreateObjectWithAttributes<TwoRayGroundPropagationLossModel>(
        "Frequency", DoubleValue(kFrequencyHz), "HeightAboveZ", DoubleValue(kAntennaHeightM));
  }
  NS_ABORT_MSG_IF(channel != "nakagami", "--channel is tworay or nakagami");
  auto loss = CreateObject<ThreeLogDistancePropagationLossModel>();
  loss->SetNext(CreateObject<NakagamiPropagationLossModel>());
  return loss;
}

// The standard resets a contention window after a broadcast. ns-3.37 does not, so a queue of
// broadcasts that has lost some internal collisions keeps its largest window for good.
void ResetWindow(WifiMac* mac, WifiConstPsduMap psdus, WifiTxVector, double) {
  const auto& header = psdus.begin()->second->GetHeader(0);
  if (header.IsQosData() && header.GetAddr1().IsGroup()) {
    mac->GetQosTxop(header.GetQosTid())->ResetCw(0);
  }
}

// One 802.11p radio per node, addressed by node index, with no stack above it.
class Network {
 public:
  std::function<void(uint32_t node, const Message&)> onReceive;
  Counters counters;
  Time dataAirtime, ackAirtime;  // of the latest frame of each kind

  Network(const Options& options, const NodeContainer& nodes)
      : m_unicast(options.mode == "unicast") {
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(MakeLoss(options.channel));
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    phy.Set("ChannelSettings", StringValue("{180, 10, BAND_5GHZ, 0}"));
    for (const char* bound : {"TxPowerStart", "TxPowerEnd"}) {
      phy.Set(bound, DoubleValue(kTxPowerDbm));
    }
    const bool qos = options.name == "priorities";
    auto wifi = Wifi80211pHelper::Default();
    m_devices = qos ? wifi.Install(phy, QosWaveMacHelper::Default(), nodes)
                    : wifi.Install(phy, NqosWaveMacHelper::Default(), nodes);
    for (uint32_t node = 0; node < nodes.GetN(); ++node) {
      auto radio = Radio(node);
      radio->SetReceiveCallback(MakeCallback(&Network::Received, this));
      radio->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin",
                                                  MakeCallback(&Network::Transmitted, this));
      // OcbWifiMac does not report retry-limit drops on the MAC's DroppedMpdu trace.
      radio->GetRemoteStationManager()->TraceConnectWithoutContext(
          "MacTxFinalDataFailed", MakeCallback(&Network::GaveUp, this));
      if (qos && options.repair) {
        radio->GetPhy()->TraceConnectWithoutContext(
            "PhyTxPsduBegin", MakeBoundCallback(&ResetWindow, PeekPointer(radio->GetMac())));
      }
      if (qos) continue;
      Queue(node)->TraceConnectWithoutContext("Expired", MakeCallback(&Network::Expired, this));
    }
  }

  Ptr<WifiNetDevice> Radio(uint32_t node) const {
    return StaticCast<WifiNetDevice>(m_devices.Get(node));
  }

  Ptr<WifiMacQueue> Queue(uint32_t node) const {
    return Radio(node)->GetMac()->GetTxop()->GetWifiMacQueue();
  }

  void Broadcast(uint32_t from, const Message& message, uint32_t size) {
    Enqueue(from, Mac48Address::GetBroadcast(), message, size);
  }

  // Unicast to `to` or broadcast, as --mode says.
  void Send(uint32_t from, uint32_t to, const Message& message, uint32_t size) {
    if (m_unicast) {
      Enqueue(from, Radio(to)->GetAddress(), message, size);
    } else {
      Broadcast(from, message, size);
    }
  }

  // The same with QoS, in the access category of an 802.1D user priority.
  void SendWithPriority(uint32_t from, uint32_t to, const Message& message, uint32_t size,
                        uint8_t userPriority) {
    auto packet = MakePacket(message, size);
    SocketPriorityTag tag;
    tag.SetPriority(userPriority);
    packet->AddPacketTag(tag);
    Radio(from)->Send(packet, m_unicast ? Radio(to)->GetAddress() : Radio(to)->GetBroadcast(),
                      kEtherType);
  }

 private:
  static Ptr<Packet> MakePacket(const Message& message, uint32_t size) {
    std::vector<uint8_t> bytes(size);
    std::memcpy(bytes.data(), &message, sizeof message);
    return Create<Packet>(bytes.data(), size);
  }

  void Enqueue(uint32_t from, const Address& to, const Message& message, uint32_t size) {
    // A full queue refuses a frame without firing a trace.
    const uint32_t accepted = Queue(from)->GetTotalReceivedPackets();
    Radio(from)->Send(MakePacket(message, size), to, kEtherType);
    counters.queueDrops += Queue(from)->GetTotalReceivedPackets() == accepted;
  }

  bool Received(Ptr<NetDevice> device, Ptr<const Packet> packet, uint16_t, const Address&) {
    Message message;
    packet->CopyData(reinterpret_cast<uint8_t*>(&message), sizeof message);
    ++counters.received;
    onReceive(device->GetNode()->GetId(), message);
    return true;
  }

  void Transmitted(WifiConstPsduMap psdus, WifiTxVector txVector, double) {
    const auto& psdu = psdus.begin()->second;
    bool isAck = psdu->GetHeader(0).IsAck();
    ++(isAck ? counters.ackTx : counters.dataTx);
    (isAck ? ackAirtime : dataAirtime) =
        WifiPhy::CalculateTxDuration(psdu->GetSize(), txVector, WIFI_PHY_BAND_5GHZ);
  }

  void GaveUp(Mac48Address) { ++counters.retryDrops; }

  void Expired(Ptr<const WifiMpdu>) { ++counters.queueDrops; }

  bool m_unicast;
  NetDeviceContainer m_devices;
};

NodeContainer PlaceAt(const std::vector<Vector>& positions) {
  NodeContainer nodes(positions.size());
  for (uint32_t i = 0; i < nodes.GetN(); ++i) {
    auto mobility = CreateObject<ConstantPositionMobilityModel>();
    mobility->SetPosition(positions[i]);
    nodes.Get(i)->AggregateObject(mobility);
  }
  return nodes;
}

NodeContainer PlaceOnLine(uint32_t count, double spacing) {
  std::vector<Vector> positions;
  for (uint32_t i = 0; i < count; ++i) positions.emplace_back(i * spacing, 0, 0);
  return PlaceAt(positions);
}

Message NewMessage(uint32_t id = 0) { return {Simulator::Now().GetNanoSeconds(), id, false}; }

void After(double seconds, std::function<void()> action) {
  Simulator::Schedule(Seconds(seconds), [action] { action(); });
}

// Calls action(0) ... action(count - 1), `gap` seconds apart, the first after `delay`.
void Repeat(double delay, double gap, uint32_t count, std::function<void(uint32_t)> action,
            uint32_t index = 0) {
  if (index == count) return;
  After(delay, [=] {
    action(index);
    Repeat(gap, gap, count, action, index + 1);
  });
}

void RunUntil(double seconds) {
  Simulator::Stop(Seconds(seconds));
  Simulator::Run();
}

// Node 0 sends at a constant rate to the far end of a line; the nodes between relay at once.
struct LineRun {
  Network network;
  uint32_t offered;
  Delays delays;

  LineRun(const Options& o, uint32_t hops)
      : network(o, PlaceOnLine(hops + 1, o.distance)), offered(std::lround(o.rate * o.duration)) {
    network.onReceive = [&](uint32_t node, const Message& message) {
      if (node == hops) {
        delays.Add(message);
      } else {
        network.Send(node, node + 1, message, o.payload);
      }
    };
    Repeat(kStartS, 1 / o.rate, offered,
           [&](uint32_t id) { network.Send(0, 1, NewMessage(id), o.payload); });
    RunUntil(kStartS + o.duration + kDrainS);
  }

  double DeliveryRatio() const { return Ratio(delays.count, offered); }
  double TxPerPacket() const { return Ratio(network.counters.dataTx, offered); }
};

void Airtime(const Options& o, Row& row) {
  LineRun run(o, 1);
  row.Add("delivery_ratio", run.DeliveryRatio())
      .Add("data_airtime_us", run.network.dataAirtime.GetMicroSeconds())
      .Add("ack_airtime_us", run.network.ackAirtime.GetMicroSeconds())
      .Add("latency_us", run.delays.Mean())
      .Add("latency_spread_us", run.delays.max - run.delays.min);
}

void Range(const Options& o, Row& row) {
  LineRun run(o, 1);
  row.Add("delivery_ratio", run.DeliveryRatio())
      .Add("tx_per_packet", run.TxPerPacket())
      .Add("latency_us", run.delays.Mean());
}

void Chain(const Options& o, Row& row) {
  NS_ABORT_MSG_IF(o.mode != "unicast" || o.hops == 0, "chain needs --mode=unicast and --hops > 0");
  LineRun run(o, o.hops);
  row.Add("delivery_ratio", run.DeliveryRatio())
      .Add("tx_per_packet", run.TxPerPacket())
      .Add("delay_us", run.delays.Mean())
      .Add("delay_spread_us", run.delays.max - run.delays.min);
}

// Node 0 in the middle, and the senders on a circle round it.
NodeContainer PlaceOnCircle(const Options& o) {
  std::vector<Vector> positions{Vector(0, 0, 0)};
  for (uint32_t i = 0; i < o.senders; ++i) {
    double angle = 2 * M_PI * i / o.senders;
    positions.emplace_back(o.distance * std::cos(angle), o.distance * std::sin(angle), 0);
  }
  return PlaceAt(positions);
}

void Saturation(const Options& o, Row& row) {
  Network network(o, PlaceOnCircle(o));
  const double end = kStartS + o.duration;
  uint64_t delivered = 0;
  network.onReceive = [&](uint32_t node, const Message&) { delivered += node == 0; };

  // The queues never run empty and nothing in them expires.
  constexpr double kRefillS = 1e-3;
  constexpr uint32_t kBacklog = 10;
  for (uint32_t node = 1; node <= o.senders; ++node) {
    network.Queue(node)->SetMaxDelay(Seconds(2 * end));
  }
  Repeat(kRefillS, kRefillS, std::lround(end / kRefillS), [&](uint32_t) {
    for (uint32_t node = 1; node <= o.senders; ++node) {
      while (network.Queue(node)->GetNPackets() < kBacklog) {
        network.Send(node, 0, NewMessage(), o.payload);
      }
    }
  });
  After(kStartS, [&] {
    network.counters = {};
    delivered = 0;
  });
  RunUntil(end);

  const Counters& c = network.counters;
  uint64_t finished = o.mode == "unicast" ? delivered + c.retryDrops : c.dataTx;
  row.Add("goodput_mbps", delivered * o.payload * 8 / o.duration / 1e6)
      .Add("delivery_ratio", Ratio(delivered, finished))
      .Add("tx_success_ratio", Ratio(delivered, c.dataTx))
      .Add("tx_per_s", c.dataTx / o.duration);
}

// Poisson traffic in the four access categories: all at each sender, or one a sender in turn.
void Priorities(const Options& o, Row& row) {
  const char* names[] = {"background", "best_effort", "video", "voice"};
  const uint8_t userPriorities[] = {1, 0, 5, 6};
  NS_ABORT_MSG_IF(o.mix != "each" && o.mix != "apart", "--mix is each or apart");
  Network network(o, PlaceOnCircle(o));
  const double end = kStartS + o.duration;
  uint64_t offered[4] = {}, delivered[4] = {}, inTime[4] = {};
  network.onReceive = [&](uint32_t node, const Message& message) {
    if (node != 0) return;
    ++delivered[message.id];
    inTime[message.id] += Simulator::Now().GetSeconds() <= end;
  };
  auto gap = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(1 / o.rate));
  for (uint32_t node = 1; node <= o.senders; ++node) {
    for (uint32_t category = 0; category < 4; ++category) {
      if (o.mix == "apart" && category != node % 4) continue;
      for (double t = kStartS + gap->GetValue(); t < end; t += gap->GetValue()) {
        ++offered[category];
        After(t, [&, node, category] {
          network.SendWithPriority(node, 0, NewMessage(category), o.payload,
                                   userPriorities[category]);
        });
      }
    }
  }
  RunUntil(end + kDrainS);
  for (uint32_t category = 0; category < 4; ++category) {
    const std::string name = names[category];
    row.Add(name + "_delivery", Ratio(delivered[category], offered[category]))
        .Add(name + "_mbps", inTime[category] * o.payload * 8 / o.duration / 1e6);
  }
}

void Hidden(const Options& o, Row& row) {
  Network network(o, PlaceOnLine(3, o.distance));
  Delays delays;
  network.onReceive = [&](uint32_t node, const Message& message) {
    if (node == 1) delays.Add(message);
  };
  auto gap = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(1 / o.rate));
  const double end = kStartS + o.duration;
  uint64_t offered = 0;
  for (uint32_t node : {0, 2}) {
    for (double t = kStartS + gap->GetValue(); t < end; t += gap->GetValue()) {
      ++offered;
      After(t, [&, node] { network.Send(node, 1, NewMessage(), o.payload); });
    }
  }
  RunUntil(end + kDrainS);

  const Counters& c = network.counters;
  row.Add("delivery_ratio", Ratio(delays.count, offered))
      .Add("tx_per_packet", Ratio(c.dataTx, offered))
      .Add("retry_drop_ratio", Ratio(c.retryDrops, offered))
      .Add("queue_drop_ratio", Ratio(c.queueDrops, offered))
      .Add("latency_us", delays.Mean());
}

void Flood(const Options& o, Row& row) {
  constexpr uint32_t kConsumer = 0, kProducer = 1, kRequestBytes = 50;
  constexpr double kMaxJitterS = 0.010;
  enum class Stage : uint8_t { kUnseen, kHeard, kRequestSent, kDone };

  NS_ABORT_MSG_IF(!std::ifstream(o.trace), "flood needs a readable --trace");
  NS_ABORT_MSG_IF(o.nodes < 2, "flood needs --nodes >= 2");
  NS_ABORT_MSG_IF(o.duration <= kStartS + kDrainS, "flood needs --duration > 2");
  NodeContainer nodes(o.nodes);
  Ns2MobilityHelper(o.trace).Install();
  for (uint32_t node = 0; node < o.nodes; ++node) {
    NS_ABORT_MSG_IF(!nodes.Get(node)->GetObject<MobilityModel>(), "the trace lacks node " << node);
  }
  Network network(o, nodes);

  const uint32_t requests = std::lround(o.rate * (o.duration - kStartS - kDrainS));
  std::vector<std::vector<Stage>> stages(o.nodes, std::vector<Stage>(requests, Stage::kUnseen));
  auto jitter = CreateObjectWithAttributes<UniformRandomVariable>("Max", DoubleValue(kMaxJitterS));
  uint32_t reachedProducer = 0;
  Delays roundTrips;

  network.onReceive = [&](uint32_t node, const Message& message) {
    Stage* stage = &stages[node][message.id];
    if (*stage != (message.isReply ? Stage::kRequestSent : Stage::kUnseen)) return;
    *stage = Stage::kDone;
    if (node == kConsumer) {
      roundTrips.Add(message);
    } else if (node == kProducer) {
      ++reachedProducer;
      network.Broadcast(node, {message.bornNs, message.id, true}, o.payload);
    } else if (message.isReply) {
      After(jitter->GetValue(), [&, node, message] { network.Broadcast(node, message, o.payload); });
    } else {
      *stage = Stage::kHeard;
      After(jitter->GetValue(), [&, node, message, stage] {
        *stage = Stage::kRequestSent;
        network.Broadcast(node, message, kRequestBytes);
      });
    }
  };
  Repeat(kStartS, 1 / o.rate, requests, [&](uint32_t id) {
    stages[kConsumer][id] = Stage::kRequestSent;
    network.Broadcast(kConsumer, NewMessage(id), kRequestBytes);
  });

  const double setupCpu = CpuSeconds();
  RunUntil(o.duration);
  const double runCpu = CpuSeconds() - setupCpu;

  const Counters& c = network.counters;
  row.Add("requests", requests)
      .Add("reached_ratio", Ratio(reachedProducer, requests))
      .Add("answered_ratio", Ratio(roundTrips.count, requests))
      .Add("round_trip_ms", roundTrips.Mean() / 1e3)
      .Add("frames_sent", c.dataTx)
      .Add("frames_received", c.received)
      .Add("queue_drops", c.queueDrops)
      .Add("events", Simulator::GetEventCount())
      .Add("setup_cpu_s", setupCpu)
      .Add("run_cpu_s", runCpu)
      .Add("cpu_per_traffic_s", runCpu * o.rate / requests);
}

// Prints every readable attribute of an object that is a plain value.
void PrintAttributes(Ptr<Object> object) {
  const TypeId own = object->GetInstanceTypeId();
  for (TypeId type = own; type.HasParent(); type = type.GetParent()) {
    for (std::size_t i = 0; i < type.GetAttributeN(); ++i) {
      const auto info = type.GetAttribute(i);
      const std::string kind = info.checker->GetValueTypeName();
      if (info.supportLevel != TypeId::SUPPORTED || !info.accessor->HasGetter() ||
          kind.find("Pointer") != kind.npos || kind.find("Container") != kind.npos) {
        continue;
      }
      auto value = info.checker->Create();
      info.accessor->Get(PeekPointer(object), *value);
      std::cout << own.GetName() << ',' << info.name << ",\""
                << value->SerializeToString(info.checker) << "\"\n";
    }
  }
}

// Prints an attribute's default, for the attributes that cannot be read back from an object.
void PrintDefault(const std::string& type, const std::string& name) {
  TypeId::AttributeInformation info;
  NS_ABORT_IF(!TypeId::LookupByName(type).LookupAttributeByName(name, &info));
  std::cout << type << ',' << name << ",\"" << info.initialValue->SerializeToString(info.checker)
            << "\"\n";
}

void PrintParameters(const Options& o) {
  Network network(o, PlaceOnLine(1, 0));
  RunUntil(kStartS);
  auto radio = network.Radio(0);
  std::cout << "object,attribute,value\n";
  for (Ptr<Object> object : std::vector<Ptr<Object>>{
           radio->GetPhy(), radio->GetMac()->GetTxop(), network.Queue(0),
           radio->GetMac()->GetMacQueueScheduler(), radio->GetRemoteStationManager(),
           CreateObject<ThresholdPreambleDetectionModel>(),
           CreateObject<TableBasedErrorRateModel>(),
           CreateObject<ConstantSpeedPropagationDelayModel>(), MakeLoss("tworay"),
           MakeLoss("nakagami"), MakeLoss("nakagami")->GetNext()}) {
    PrintAttributes(object);
  }
  PrintDefault("ns3::WifiPhy", "RxNoiseFigure");
  PrintDefault("ns3::WifiMacQueue", "MaxDelay");
  for (const char* name : {"MaxSsrc", "MaxSlrc", "RtsCtsThreshold"}) {
    PrintDefault("ns3::WifiRemoteStationManager", name);
  }
}

// Prints the error model's success probability for an undisturbed stretch of a frame.
void PrintErrorCurve() {
  auto model = CreateObject<TableBasedErrorRateModel>();
  const WifiMode header = OfdmPhy::GetOfdmRate3MbpsBW10MHz();
  const WifiMode data = OfdmPhy::GetOfdmRate6MbpsBW10MHz();
  std::cout << "sinr_db,header_3B,data_32B,data_86B,data_1076B,data_1458B\n";
  for (double db = -4; db <= 8; db += 0.25) {
    auto success = [&](WifiMode mode, uint64_t bytes) {
      WifiTxVector txVector;
      txVector.SetMode(mode);
      txVector.SetChannelWidth(10);
      return model->GetChunkSuccessRate(mode, txVector, DbToRatio(db), 8 * bytes);
    };
    std::cout << db << ',' << success(header, 3);
    for (uint64_t bytes : {32, 86, 1076, 1458}) std::cout << ',' << success(data, bytes);
    std::cout << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) {
  Options o;
  CommandLine line;
  line.AddValue("case",
                "airtime, range, saturation, priorities, hidden, chain, flood, parameters, errors",
                o.name);
  line.AddValue("channel", "tworay or nakagami", o.channel);
  line.AddValue("mode", "broadcast or unicast", o.mode);
  line.AddValue("payload", "bytes above the LLC header (flood: of a reply)", o.payload);
  line.AddValue("distance", "metres between neighbours (saturation: circle radius)", o.distance);
  line.AddValue("rate", "packets per second per source", o.rate);
  line.AddValue("duration", "seconds of traffic (flood: of the whole run)", o.duration);
  line.AddValue("senders", "saturation: number of senders", o.senders);
  line.AddValue("mix", "priorities: each sender has all categories, or they are apart", o.mix);
  line.AddValue("repair", "priorities: reset the window after a broadcast", o.repair);
  line.AddValue("hops", "chain: number of hops", o.hops);
  line.AddValue("nodes", "flood: number of nodes", o.nodes);
  line.AddValue("trace", "flood: uncompressed ns-2 mobility trace", o.trace);
  line.AddValue("seed", "ns-3 run number", o.seed);
  line.AddValue("header", "print the column names first", o.header);
  line.Parse(argc, argv);
  NS_ABORT_MSG_IF(o.mode != "broadcast" && o.mode != "unicast", "--mode is broadcast or unicast");
  NS_ABORT_MSG_IF(o.payload < sizeof(Message), "--payload is at least " << sizeof(Message));
  NS_ABORT_MSG_IF(o.rate <= 0 || o.duration <= 0, "--rate and --duration are positive");
  RngSeedManager::SetRun(o.seed);

  const std::map<std::string, void (*)(const Options&, Row&)> cases{
      {"airtime", Airtime}, {"range", Range}, {"saturation", Saturation},
      {"hidden", Hidden},   {"chain", Chain}, {"flood", Flood},
      {"priorities", Priorities}};
  if (o.name == "parameters") {
    PrintParameters(o);
  } else if (o.name == "errors") {
    PrintErrorCurve();
  } else {
    NS_ABORT_MSG_IF(!cases.count(o.name), "unknown --case; see --help");
    Row row;
    cases.at(o.name)(o, row);
    row.Print(o.header);
  }
  Simulator::Destroy();
}
