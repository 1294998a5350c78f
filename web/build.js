// Joins the core, the scripts, the styles and the examples into build/web/bayeslqr.html.
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const out = "../build/web";
const read = (path) => readFileSync(path, "utf8");
const bundle = (entry, define) =>
  buildSync({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    write: false,
    target: "es2022",
    loader: { ".csv": "text" },
    alias: { "bayeslqr-core": `${out}/core/core.mjs` },
    define,
  }).outputFiles[0].text;

const script = bundle("src/main.ts", {
  WORKER_SOURCE: JSON.stringify(bundle("src/worker.ts", { "import.meta.url": '"file:///"' })),
  CORE_GZIP_BASE64: JSON.stringify(gzipSync(readFileSync(`${out}/core/core.wasm`)).toString("base64")),
});
const parts = {
  script,
  hash: createHash("sha256").update(script).digest("base64"),
  style: bundle("src/page.css"),
  licence: [
    ...["uplot", "fflate", "xmlchars", "@preact/signals-core"].map((name) => `${name}\n${read(`node_modules/${name}/LICENSE`)}`),
    // Its package lacks the text, which is the same as that of isexe.
    `saxes, by Louis-Dominique Dubeau and contributors, after sax\n${read("node_modules/isexe/LICENSE")}`,
    read(`${out}/notices.txt`),
  ]
    .join("\n\n")
    .replace(/--!?>/g, "- - >"),
};
const page = read("src/page.html").replace(/\{\{(\w+)\}\}/g, (_, name) => parts[name]);
writeFileSync(`${out}/bayeslqr.html`, page);
console.log(`Wrote build/web/bayeslqr.html, ${(Buffer.byteLength(page) / 1e6).toFixed(1)} MB.`);
