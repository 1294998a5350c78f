// Runs the core on some logs, away from the page's own thread.
import load, { type Module } from "bayeslqr-core";
import { packed } from "./packed";
import type { FromWorker, Log, Request, ToWorker } from "./protocol";

const send = (message: FromWorker): void => postMessage(message);
let started: Promise<{ module: Module; files: string[] }>;

async function start(core: ArrayBuffer, logs: Log[]): typeof started {
  const module = await load({ wasmBinary: core, packed, onStage: (stage) => send({ stage }) });
  module.FS.mkdir("/logs");
  module.FS.chdir("/logs");
  for (const { path, bytes } of logs) module.FS.writeFile(path, new Uint8Array(bytes));
  return { module, files: logs.map(({ path }) => path) };
}

async function answer(request: Request): Promise<FromWorker> {
  try {
    const { module, files } = await started;
    const text = module.stringToNewUTF8(JSON.stringify({ ...request, files }));
    const answered = module.UTF8ToString(module._call(text));
    module._free(text);
    return JSON.parse(answered) as FromWorker;
  } catch (error) {
    return { error: `The page could not finish this job (${String(error)}). Try a shorter log.`, isFatal: true };
  }
}

onmessage = async ({ data }: MessageEvent<ToWorker>) => {
  if ("core" in data) started = start(data.core, data.logs);
  else send(await answer(data));
};
