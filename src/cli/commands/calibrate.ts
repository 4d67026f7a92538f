import { shellWords } from '../../base/shell.ts';
import { countOf, formatNs, parseDuration } from '../../base/units.ts';
import type { HostPrices } from '../../calibrate/calibrate.ts';
import { checkOutput } from '../../io/output/destination.ts';
import { writeOrRescue } from '../../io/output/write.ts';
import { AMD64_PRICES } from '../../machine/amd64-prices.ts';
import { gridText, printable } from '../../report/terminal.ts';
import { isMachineFile } from '../../results/value-types.ts';
import { defineCommand, jsonOption, textOption } from '../options.ts';
import { print, printJson, printNote, printProblem, showProgress } from '../output.ts';

const CALIBRATE_FORMAT = 1;

function pricesText({ host, rounds, prices }: HostPrices): string {
  const rows = prices.flatMap((price) => {
    if ('reason' in price) return [];
    const { name, ns, low, high } = price;
    const amd64 = AMD64_PRICES[name].ns;
    const interval = `${formatNs(low)} to ${formatNs(high)}`;
    return [[name, formatNs(ns), interval, formatNs(amd64), `${(ns / amd64).toFixed(2)}x`]];
  });
  const unmeasured = prices.flatMap((price) =>
    'reason' in price ? `${price.name} stays at ${formatNs(AMD64_PRICES[price.name].ns)}: ${price.reason}.` : [],
  );
  return [
    `Measured on the host (${printable(host)}): medians of ${countOf(rounds, 'interleaved round')}.`,
    gridText({ head: ['Price', 'This host', '95% interval', 'amd64', 'Relative'], rows }),
    unmeasured.join('\n'),
  ].join('\n\n');
}

export const calibrate = defineCommand({
  command: 'calibrate',
  describe: "Measure this host's prices, and write them as a file for --machine",
  options: {
    out: { ...textOption('The machine file to write'), alias: 'o' },
    time: { ...textOption('How long to measure for'), default: '20s' },
    json: jsonOption,
  },
  examples: { '--out host.yaml': 'Measure this host; then run any workload with --machine host.yaml' },
  async handler({ out, time, json }) {
    const { CALIBRATED_FILE, calibrate, machineFileText } = await import('../../calibrate/calibrate.ts');
    const timeNs = parseDuration(time, '--time');
    if (out !== undefined) checkOutput(out, CALIBRATED_FILE);
    const measured = await calibrate(timeNs, (done) => showProgress(`measuring: ${countOf(done, 'round')}`));
    showProgress('');
    if (json) {
      const prices = measured.prices.map((price) => ({ ...price, amd64Ns: AMD64_PRICES[price.name].ns }));
      printJson({ format: CALIBRATE_FORMAT, ...measured, prices });
    } else print(pricesText(measured));
    for (const warning of measured.warnings) printProblem('warning', warning);
    if (out === undefined) return;
    await writeOrRescue(out, CALIBRATED_FILE, () => machineFileText(measured));
    const argument = shellWords(isMachineFile(out) ? out : `./${out}`);
    printNote(`kreplay: wrote ${out}; next, try: kreplay run WORKLOAD --machine ${argument}`);
  },
});
