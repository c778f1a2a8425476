// NDNts: `sync ID UPDATES MEMBERS` or `manage`. Each prints what it has learnt, as JSON.
import { setTimeout as sleep } from "node:timers/promises";

import * as nfd from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Name } from "@ndn/packet";
import { SvSync } from "@ndn/svs";

const [mode, id, updates, ...members] = process.argv.slice(2);
const face = await UnixTransport.createFace({}, new URL(process.env.NDNTS_UPLINK).pathname);

if (mode === "sync") {
  nfd.enableNfdPrefixReg(face);
  const sync = await SvSync.create({ syncPrefix: new Name("/sync"), periodicTimeout: 1000 });
  const known = () => members.map((member) => sync.get(member).seqNum);
  for (let count = 0; count < Number(updates); ++count) {
    await sleep(200);
    ++sync.add(id).seqNum;
  }
  while (known().some((number) => number < Number(updates))) {
    await sleep(50);
  }
  console.log(JSON.stringify(known())); // and it stays a member until it is stopped
} else {
  const [radio] = await nfd.list(nfd.FaceQuery({ linkType: nfd.LinkType.AdHocWireless }));
  const name = new Name("/map");
  const replies = [
    await nfd.invoke("rib/register", { name, faceId: radio.faceId, cost: 4 }),
    await nfd.invoke("strategy-choice/set", { name, strategy: new Name("/localhost/nfd/strategy/multicast") }),
    await nfd.invoke("faces/destroy", { faceId: radio.faceId }),
  ];
  const [[status], faces, [store], choices, rib] = await Promise.all(
    [nfd.GeneralStatus, nfd.FaceStatus, nfd.CsInfo, nfd.StrategyChoice, nfd.RibEntry].map((each) => nfd.list(each)),
  );
  console.log(JSON.stringify({
    codes: replies.map((reply) => reply.statusCode),
    version: status.nfdVersion.split(" ")[0],
    radios: faces.filter((each) => each.linkType === nfd.LinkType.AdHocWireless).length,
    capacity: Number(store.capacity),
    choices: choices.length,
    cost: Number(rib.find((entry) => entry.name.equals(name)).route[0].cost),
  }));
  process.exit(0);
}
