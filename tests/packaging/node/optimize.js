// Asks for the best replacement age, from the protos alone: node optimize.js PROTOS HOST:PORT
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const [protos, target] = process.argv.slice(2);
const definition = loader.loadSync("wearline/v1/service.proto", { includeDirs: [protos] });
const { MaintenanceService } = grpc.loadPackageDefinition(definition).wearline.v1;
const client = new MaintenanceService(target, grpc.credentials.createInsecure());

const problem = {
  model: { lifetime: { weibull: { shape: 2.5, scale: 1000 } } },
  costs: { preventive: 1, corrective: 5 },
};
client.optimizePolicy({ problem }, { deadline: Date.now() + 30_000 }, (error, response) => {
  if (error) throw error;
  console.log(JSON.stringify(response));
  client.close();
});
