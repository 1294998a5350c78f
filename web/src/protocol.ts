// The requests that core/call.cpp takes, and its answers.

/** A flag of `bayeslqr design`, and its value. */
export type Flag = [name: string, value: string];

export interface Column {
  title: string;
  /** What names it in `--state` and `--input`. */
  key: string;
  rises: boolean;
  /** Its values, thinned. A gap is null. */
  preview?: (number | null)[];
}

/** The states and then the inputs, thinned for a plot. `along` is in the unit of `--from` and `--to`. */
export interface Traces {
  along: number[];
  signals: number[][];
  isTimed: boolean;
  canCut: boolean;
  rows: number;
  dt: number | null;
}

export interface BandPlot {
  title: string;
  along: string;
  isLogarithmic: boolean;
  guide: number | null;
  curves: { label: string; colour: string; along: number[]; band: [low: number[], line: number[], high: number[]] }[];
}

export interface Shown {
  json: string;
  tables: string[][][];
  findings: string[];
  firmwareNote: string;
  plots: BandPlot[];
}

/** The keys of a design's JSON that the page reads. */
export interface Design {
  status: string;
  reason: string | null;
  dt: number | null;
  controller: object | null;
  pid: { lines?: string | null }[] | null;
  goals: { name: string; asked: number }[] | null;
  margins: { crossover_hz: number | null } | null;
  warnings: { code: string; message: string }[];
  settings: { options: { max_input_noise: number[] | null; response_time: number | null } };
}

export interface Answers {
  firmware: string[];
  columns: Column[];
  traces: Traces;
  sketch: Shown;
  design: Shown;
  export: string;
  report: string;
}

export interface Request<Kind extends keyof Answers = keyof Answers> {
  kind: Kind;
  flags: Flag[];
  design?: string;
  language?: string;
}

export type ToWorker = { core: ArrayBuffer; log: File | null } | Request;
export type FromWorker = { stage: string } | { value: unknown } | { error: string; isFatal?: boolean };

/** The log's path, for the core and in the command. A leading dash would read as a flag. */
export function pathOf(log: File): string {
  return log.name.replace(/^-/, "./-");
}
