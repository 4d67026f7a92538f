import { prepareResultsFolder } from '../../results/folder.ts';
import { defineCommand, jsonOption, requiredText } from '../options.ts';
import { batchFolderOf, batchFolderOption, publishBatch } from '../publish.ts';

export const merge = defineCommand({
  command: 'merge <shards..>',
  describe: 'Join the shards of a batch, and write its report',
  positionals: { shards: { ...requiredText('Their files, or folders that hold them'), array: true } },
  options: { out: batchFolderOption, json: jsonOption },
  examples: {
    'results/nightly': 'Join shards that shared a folder',
    'artifacts --out results/nightly': 'Join those that a CI matrix left',
  },
  async handler(args) {
    const { mergeShards } = await import('../../batch/shards.ts');
    const results = await mergeShards(args.shards);
    const folder = batchFolderOf(results.suite?.name ?? '', args);
    await prepareResultsFolder(folder);
    await publishBatch(results, folder, args);
  },
});
