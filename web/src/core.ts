// The page's handle on a worker.
import type { Answers, FromWorker, Log, Request, ToWorker } from "./protocol";

const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));
let unpacked: Promise<ArrayBuffer> | undefined;

function unpack(): Promise<ArrayBuffer> {
  const packed = new Blob([Uint8Array.from(atob(CORE_GZIP_BASE64), (letter) => letter.charCodeAt(0))]);
  return new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

/** The end of a request that was cancelled, or that a later one replaced. */
export class Dropped extends Error {}

interface Pending {
  request: Request;
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** Answers requests in turn. A waiting request gives way to a later one of its kind, so a slider builds no backlog. */
export class Core {
  onStage: (stage: string) => void = () => {};
  #logs: Log[] = [];
  #worker: Worker | null = null;
  #running: Pending | null = null;
  #waiting: Pending[] = [];

  open(logs: Log[]): void {
    this.#end(new Dropped());
    this.#logs = logs;
  }

  cancel(): void {
    if (this.#running || this.#waiting.length > 0) this.#end(new Dropped());
  }

  ask<Kind extends keyof Answers>(request: Request<Kind>): Promise<Answers[Kind]> {
    const isReplaced = ({ request: old }: Pending): boolean =>
      old.kind === request.kind && old.language === request.language;
    for (const old of this.#waiting.filter(isReplaced)) old.reject(new Dropped());
    this.#waiting = this.#waiting.filter((old) => !isReplaced(old));
    return new Promise((resolve, reject) => {
      this.#waiting.push({ request, resolve, reject });
      (unpacked ??= unpack()).then((core) => this.#runNext(core), reject);
    });
  }

  #runNext(core: ArrayBuffer): void {
    this.#running ??= this.#send(core, this.#waiting.shift());
  }

  #send(core: ArrayBuffer, next: Pending | undefined): Pending | null {
    if (!next) return null;
    if (!this.#worker) {
      this.#worker = new Worker(workerUrl);
      this.#worker.onmessage = ({ data }: MessageEvent<FromWorker>) => this.#receive(core, data);
      this.#worker.onerror = () => this.#end(new Error("This browser cannot run the page. Try a newer one."));
      this.#worker.postMessage({ core, logs: this.#logs } satisfies ToWorker);
    }
    this.#worker.postMessage(next.request satisfies ToWorker);
    return next;
  }

  #receive(core: ArrayBuffer, message: FromWorker): void {
    if ("stage" in message) return this.onStage(message.stage);
    if ("value" in message) this.#running?.resolve(message.value);
    else if (message.isFatal) this.#end(new Error(message.error));
    else this.#running?.reject(new Error(message.error));
    this.#running = null;
    this.#runNext(core);
  }

  #end(why: Error): void {
    if (this.#worker) this.#worker.onmessage = null;
    this.#worker?.terminate();
    for (const pending of [this.#running, ...this.#waiting]) pending?.reject(why);
    this.#worker = this.#running = null;
    this.#waiting = [];
  }
}
