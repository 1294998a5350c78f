import motor from "../../examples/simulated_motor.csv";
import oven from "../../examples/simulated_oven.csv";
import reactor from "../../examples/simulated_reactor.csv";
import { connectControls } from "./controls";
import { byId, field } from "./dom";
import { cancel, connectJobs, open } from "./jobs";
import { connectLog } from "./log";
import { connectResult } from "./result";
import { cancelled } from "./state";
import { connectTakeAways } from "./take";

for (const connect of [connectJobs, connectResult, connectControls, connectLog, connectTakeAways]) connect();

ondragover = (event) => event.preventDefault();
ondrop = (event) => {
  event.preventDefault();
  open(Array.from(event.dataTransfer?.files ?? []));
};
byId("choose").onclick = () => field("file").click();
field("file").onchange = () => {
  open(Array.from(field("file").files ?? []));
  field("file").value = "";
};
for (const [name, text] of Object.entries({ oven, motor, reactor }))
  byId(name).onclick = () => open([new File([text], `simulated_${name}.csv`)]);

byId("cancel").onclick = () => {
  cancel();
  byId("resume").focus();
};
byId("resume").onclick = () => (cancelled.value = "");
