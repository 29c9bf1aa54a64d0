// Solves a case from the proto files alone: node solve.js HOST:PORT CASE.json [SECONDS]
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const [address, casePath, seconds = "10"] = process.argv.slice(2);
if (!casePath) {
  console.error("Usage: node solve.js HOST:PORT CASE.json [SECONDS]");
  process.exit(2);
}

const definition = loadSync("owlgrid/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  keepCase: true, // Case files use the fields' own snake_case names.
  enums: String,
});
const { LayoutService } = grpc.loadPackageDefinition(definition).owlgrid.v1;
const client = new LayoutService(address, grpc.credentials.createInsecure());

const metadata = new grpc.Metadata();
if (process.env.OWLGRID_TOKEN) metadata.set("authorization", `Bearer ${process.env.OWLGRID_TOKEN}`);

const problem = JSON.parse(readFileSync(casePath, "utf8"));
const request = { problem, options: { time_limit_s: Number(seconds) } };
const money = (amount) => amount?.toFixed(0) ?? "unknown";

try {
  for await (const { progress, result } of client.Solve(request, metadata)) {
    if (progress) {
      console.error(`between ${money(progress.lower_bound)} and ${money(progress.upper_bound)}`);
    } else if (result) {
      const cables = result.layout?.cables.length ?? 0;
      console.log(`${result.status}: ${cables} cables, ${money(result.cost?.total)} a year`);
      process.exitCode = result.layout ? 0 : 1;
    }
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 3;
} finally {
  client.close();
}
