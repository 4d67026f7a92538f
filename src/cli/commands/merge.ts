import { prepareResultsFolder } from '../../results/folder.ts';
import { defineCommand, jsonOption, requiredText } from '../options.ts';
import { batchFolderOf, batchFolderOption, batchVerdictOptions, publishBatch } from '../publish.ts';

export const merge = defineCommand({
  command: 'merge <shards..>',
  describe: 'Join the shards of a batch, and give its report and its verdict',
  positionals: { shards: { ...requiredText('Their files, or folders that hold them'), array: true } },
  options: { out: batchFolderOption, ...batchVerdictOptions, json: jsonOption },
  examples: {
    'results/nightly': 'Join shards that shared a folder',
    'artifacts --out results/nightly': 'Join those that a CI matrix left',
  },
  async handler(args) {
    const { mergeShards } = await import('../../batch/shards.ts');
    const { prepareVerdict } = await import('../baseline.ts');
    const { results, baseline } = await mergeShards(args.shards);
    const folder = batchFolderOf(results.suite?.name ?? '', args);
    const verdictOn = prepareVerdict(baseline, folder, args);
    await prepareResultsFolder(folder);
    await publishBatch(results, await verdictOn(results), folder, args);
  },
});
