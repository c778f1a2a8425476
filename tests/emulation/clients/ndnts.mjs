// NDNts: `serve FILE` or `fetch FILE`.
import { createPublicKey, verify } from "node:crypto";
import fs from "node:fs";

import { consume, produce } from "@ndn/endpoint";
import { generateSigningKey } from "@ndn/keychain";
import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Data, Interest, LLVerify } from "@ndn/packet";
import { BufferChunkSource, fetch, serve } from "@ndn/segmented-object";

const [mode, file] = process.argv.slice(2);
const face = await UnixTransport.createFace({}, new URL(process.env.NDNTS_UPLINK).pathname);

if (mode === "serve") {
  enableNfdPrefixReg(face);
  const [signer, key] = await generateSigningKey("/file");
  produce("/file/KEY", async ({ name }) => new Data(name, key.spki));
  serve("/file/content", new BufferChunkSource(fs.readFileSync(file), { chunkSize: 8000 }), { signer });
} else {
  const reply = await consume(new Interest("/file/KEY", Interest.Lifetime(500)), { retx: 20 });
  const key = createPublicKey({ key: reply.content, format: "der", type: "spki" });
  const verifier = {
    verify: (data) => data[LLVerify.OP](async (signed, signature) => {
      if (!verify("sha256", signed, key, signature)) {
        throw new Error(`bad signature on ${data.name}`);
      }
    }),
  };
  fs.writeFileSync(file, await fetch("/file/content", { verifier, retxLimit: 50 }));
  process.exit(0);
}
