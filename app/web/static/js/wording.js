// The server names an option as a query would write it. The page names its own control.

const CONTROLS = [
  [/\b([Ss])ay relax=true\b/, "tick “Treat integer variables as continuous”"],
  [/\b([Ss])ay missing=free\b/, "tick “Complete missing pairs”"],
  [/\b([Ss])ay covariance=true\b/, "tick “It is a covariance matrix”"],
  [/\b([Ss])ay labels=true\b/, "tick “The first row and column are labels”"],
  [/\b([Ss])ay sheet=NAME\b/, "fill in “Sheet”"],
  [/\b([Ss])ay sense=max\b/, "set “Objective” under Options"],
  [/\b([Ss])ay range=/, "fill in “Cells” with "],
  [/( )or range=/g, " or "],
  [/\b(s)et a floor such as min_eigenvalue=/, "set “Least eigenvalue” to a floor such as "],
  [/\b(s)end it to POST \/v1\/jobs/, "decompress it first, or use gzip"],
];

const RANGE = /\brange=((?:(?:'(?:[^']|'')+'|[\p{L}\p{N}_]+)!)?[A-Z]+\d+:[A-Z]+\d+)/gu;

/** The cells that a message suggests. */
export const rangesIn = (message) => [...message.matchAll(RANGE)].map(([, range]) => range);

/** The page asks for a vertex before it knows that a file holds an LP. */
export const isWorthShowing = (warning) => !warning.startsWith("`vertex` and `ranges` are for linear programs");

export const namesControl = (message) => CONTROLS.some(([mention]) => mention.test(message));

export const reworded = (message) =>
  CONTROLS.reduce(
    (text, [mention, words]) =>
      text.replace(mention, (_, initial) => (initial === "S" ? words[0].toUpperCase() + words.slice(1) : words)),
    message,
  );
