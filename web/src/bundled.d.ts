// What build.js supplies.
declare const WORKER_SOURCE: string;
declare const CORE_GZIP_BASE64: string;

declare module "*.csv" {
  const text: string;
  export default text;
}

declare module "bayeslqr-core" {
  export interface Module {
    FS: { mkdir(path: string): void; chdir(path: string): void; writeFile(path: string, bytes: Uint8Array): void };
    stringToNewUTF8(text: string): number;
    UTF8ToString(address: number): string;
    _call(request: number): number;
    _free(address: number): void;
  }
  export default function load(settings: { wasmBinary: ArrayBuffer; packed: object; onStage(stage: string): void }): Promise<Module>;
}
