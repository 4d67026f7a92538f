// Stands in for string-width in the bundled yargs, which lays out the help text on every run. That text is ASCII,
// and loading the Unicode tables takes a fifth of a short run.
export default (text) => text.length;
