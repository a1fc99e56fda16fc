// Rows as an xlsx workbook: a few XML files in a zip. A string always becomes a cell of text, which a spreadsheet
// neither runs nor takes for a number or a date.

import { pause } from "./dom.js";

const [MOST_ROWS, MOST_COLUMNS, MOST_BYTES, LONGEST_TEXT] = [2 ** 20, 2 ** 14, 2 ** 31, 32_767];
const LETTERS_AT_ONCE = 500_000;
const NOT_XML = /[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)/g;
const SCHEMAS = "http://schemas.openxmlformats.org";
const TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const SHEET = "xl/worksheets/sheet1.xml";

const relationship = (kind, target) =>
  `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">` +
  `<Relationship Id="r1" Type="${SCHEMAS}/officeDocument/2006/relationships/${kind}" Target="${target}"/>` +
  "</Relationships>";

const PARTS = {
  "[Content_Types].xml":
    `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
    `<Override PartName="/xl/workbook.xml" ContentType="${TYPES}.sheet.main+xml"/>` +
    `<Override PartName="/${SHEET}" ContentType="${TYPES}.worksheet+xml"/></Types>`,
  "_rels/.rels": relationship("officeDocument", "xl/workbook.xml"),
  "xl/workbook.xml":
    `<workbook xmlns="${SCHEMAS}/spreadsheetml/2006/main" xmlns:r="${SCHEMAS}/officeDocument/2006/relationships">` +
    '<sheets><sheet name="Result" sheetId="1" r:id="r1"/></sheets></workbook>',
  "xl/_rels/workbook.xml.rels": relationship("worksheet", "worksheets/sheet1.xml"),
};

const letters = (column) =>
  (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));

function cell(place, value) {
  if (typeof value === "number") return Number.isFinite(value) ? `<c r="${place}"><v>${value}</v></c>` : "";
  const text = String(value ?? "")
    .slice(0, LONGEST_TEXT)
    .replace(NOT_XML, (letter) => `_x${letter.charCodeAt(0).toString(16).padStart(4, "0").toUpperCase()}_`)
    .replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);
  return text && `<c r="${place}" t="inlineStr"><is><t xml:space="preserve">${text}</t></is></c>`;
}

const tooLarge = () => new Error("The result is too large for a sheet. Download it as CSV.");

function* sheet(rows) {
  let [text, number] = [`<worksheet xmlns="${SCHEMAS}/spreadsheetml/2006/main"><sheetData>`, 0];
  for (const row of rows) {
    if (++number > MOST_ROWS || row.length > MOST_COLUMNS) throw tooLarge();
    text += `<row r="${number}">${row.map((value, k) => cell(letters(k) + number, value)).join("")}</row>`;
    if (text.length < LETTERS_AT_ONCE) continue;
    yield text;
    text = "";
  }
  yield `${text}</sheetData></worksheet>`;
}

const CRC_TABLE = new Uint32Array(256).map((_, code) => {
  for (let bit = 0; bit < 8; bit++) code = code & 1 ? 0xedb88320 ^ (code >>> 1) : code >>> 1;
  return code;
});

/** A file's deflated bytes, and the checksum and size that its entry in a zip states. */
async function deflated(pieces) {
  let [crc, size] = [~0, 0];
  const parts = [];
  for (const piece of pieces) {
    const bytes = new TextEncoder().encode(piece);
    for (let k = 0; k < bytes.length; k++) crc = CRC_TABLE[(crc ^ bytes[k]) & 255] ^ (crc >>> 8);
    if ((size += bytes.length) >= MOST_BYTES) throw tooLarge();
    parts.push(new Blob([bytes]));
    await pause();
  }
  const stream = new Blob(parts).stream().pipeThrough(new CompressionStream("deflate-raw"));
  return { content: await new Response(stream).blob(), crc: ~crc, size };
}

// A zip's headers are little-endian numbers of two and four bytes.
const short = (value) => [value & 255, (value >>> 8) & 255];
const long = (value) => [...short(value), ...short(value >>> 16)];
const zeros = (count) => Array(count).fill(0);
const [VERSION, DEFLATE, FIRST_DAY] = [short(20), short(8), long(0x210000)];

async function zip(files, type) {
  const [body, directory] = [[], []];
  let offset = 0;
  for (const [name, pieces] of files) {
    const { content, crc, size } = await deflated(pieces);
    const sizes = [long(crc), long(content.size), long(size), short(name.length), zeros(2)];
    const facts = [VERSION, zeros(2), DEFLATE, FIRST_DAY, ...sizes].flat();
    const entry = new Blob([new Uint8Array([...long(0x04034b50), ...facts]), name, content]);
    directory.push(new Uint8Array([long(0x02014b50), VERSION, facts, zeros(10), long(offset)].flat()), name);
    body.push(entry);
    offset += entry.size;
  }
  const [listing, count] = [new Blob(directory), short(files.length)];
  const end = [long(0x06054b50), zeros(4), count, count, long(listing.size), long(offset), zeros(2)];
  return new Blob([...body, listing, new Uint8Array(end.flat())], { type });
}

export const workbook = (rows) =>
  zip([...Object.entries(PARTS).map(([name, text]) => [name, [text]]), [SHEET, sheet(rows)]], `${TYPES}.sheet`);
