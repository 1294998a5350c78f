// Runs the core on one log, away from the page's own thread.
import load, { type Module } from "bayeslqr-core";
import { pathOf, type FromWorker, type Request, type ToWorker } from "./protocol";

const send = (message: FromWorker): void => postMessage(message);
let started: Promise<{ module: Module; file: string }>;

async function start(core: ArrayBuffer, log: File | null): typeof started {
  const module = await load({ wasmBinary: core, onStage: (stage) => send({ stage }) });
  module.FS.mkdir("/logs");
  module.FS.chdir("/logs");
  if (log) module.FS.writeFile(pathOf(log), new Uint8Array(await log.arrayBuffer()));
  return { module, file: log ? pathOf(log) : "" };
}

async function answer(request: Request): Promise<FromWorker> {
  try {
    const { module, file } = await started;
    const text = module.stringToNewUTF8(JSON.stringify({ ...request, file }));
    const answered = module.UTF8ToString(module._call(text));
    module._free(text);
    return JSON.parse(answered) as FromWorker;
  } catch (error) {
    return { error: `The page could not finish this job (${String(error)}). Try the bayeslqr command.`, isFatal: true };
  }
}

onmessage = async ({ data }: MessageEvent<ToWorker>) => {
  if ("core" in data) started = start(data.core, data.log);
  else send(await answer(data));
};
