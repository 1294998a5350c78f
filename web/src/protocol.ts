// The requests that core/call.cpp takes, and its answers.

/** A flag of `bayeslqr design`, and its value. */
export type Flag = [name: string, value: string];

export interface Log {
  /** For the core, and in the command. */
  path: string;
  bytes: ArrayBuffer;
}

export interface Firmware {
  name: string;
  /** Those that `--compare` takes, in order. */
  settings: string[];
  /** The same for a cascade's outer loops. Empty where it has none. */
  outerSettings: string[];
  isHeater: boolean;
}

export interface Column {
  title: string;
  /** What names it in `--state` and `--input`. */
  key: string;
  isTime: boolean;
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
  gains: string[][][];
  outcome: string[][][];
  details: string[][][];
  comparison: string;
  findings: string[];
  firmwareNote: string;
  plots: BandPlot[];
}

export interface Fit {
  traces: { name: string; along: number[]; logged: number[]; predicted: number[]; wildAlong: number[]; wild: number[] }[];
  /** The rows after which the simulation starts again, or 0. */
  horizon: number;
  /** As SVG. */
  pictures: string[];
}

/** The keys of a design's JSON that the page reads. */
export interface Design {
  status: string;
  reason: string | null;
  dt: number | null;
  controller: object | null;
  pid: { lines?: string | null }[] | null;
  goals: { name: string; asked: number }[] | null;
  margins: { crossover_hz: number | null; sensitivity: number; complementary: number } | null;
  input_noise: number[] | null;
  plant: { resonances: object[]; levels: object[] } | null;
  next_log: object | null;
  warnings: { message: string; casts_doubt: boolean }[];
  settings: { options: { max_input_noise: number[] | null; response_time: number | null } };
}

export interface Answers {
  firmware: Firmware[];
  fit: Fit;
  signal: string;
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

export type ToWorker = { core: ArrayBuffer; logs: Log[] } | Request;
export type FromWorker = { stage: string } | { value: unknown } | { error: string; isFatal?: boolean };
