// Zip archives and XML, for core/packed_formats.cpp.
import { unzipSync } from "fflate";
import { SaxesParser } from "saxes";

let parser = new SaxesParser();
let decoder = new TextDecoder();
let found: string[][] = [];

function startParser(): void {
  let text = "";
  const add = (...event: string[]): void => {
    found.push(event);
    text = "";
  };
  parser = new SaxesParser();
  decoder = new TextDecoder();
  parser.on("opentag", ({ name, attributes }) => add("open", name, ...Object.entries(attributes).flat()));
  parser.on("closetag", ({ name }) => add("close", name, text));
  parser.on("text", (more) => (text += more));
  parser.on("cdata", (more) => (text += more));
  parser.on("doctype", () => add("error", "it declares a document type"));
  parser.on("error", ({ message }) => add("error", message));
}

export const packed = {
  /** Each member's name and size, as JSON. It is null for a damaged archive. */
  list(bytes: Uint8Array): string {
    const members: [string, number][] = [];
    try {
      unzipSync(bytes, { filter: ({ name, originalSize }) => members.push([name, originalSize]) < 0 });
    } catch {
      return "null";
    }
    return JSON.stringify(members);
  },

  unzip(bytes: Uint8Array, index: number, into: Uint8Array): boolean {
    let count = 0;
    try {
      const [member] = Object.values(unzipSync(bytes, { filter: () => count++ === index }));
      into.set(member ?? []);
      return member?.length === into.length;
    } catch {
      return false;
    }
  },

  /** Those in the next piece of a document, as JSON. An empty piece is its end. */
  events(piece: Uint8Array, isFirst: boolean): string {
    if (isFirst) startParser();
    found = [];
    parser.write(piece.length > 0 ? decoder.decode(piece, { stream: true }) : null);
    return JSON.stringify(found);
  },
};
