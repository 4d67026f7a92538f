import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { batchFolderOf, batchFolderOption, publishBatch } from '../batch-folder.ts';
import { jsonOption } from '../options.ts';

const options = {
  out: batchFolderOption,
  json: jsonOption,
} satisfies Record<string, Options>;

export const merge: CommandModule<object, InferredOptionTypes<typeof options> & { shards: string[] }> = {
  command: 'merge <shards..>',
  describe: 'Join the shards of a batch, and write its report',
  builder: (yargs) =>
    yargs
      .positional('shards', {
        type: 'string',
        array: true,
        demandOption: true,
        describe: 'Their files, or folders that hold them',
      })
      .options(options)
      .strict()
      .example('$0 merge results/nightly', 'Join shards that shared a folder')
      .example('$0 merge artifacts --out results/nightly', 'Join those that a CI matrix left'),
  async handler(args) {
    const { mergeShards } = await import('../../batch/index.ts');
    const results = await mergeShards(args.shards);
    await publishBatch(results, batchFolderOf(results.suite?.name ?? '', args), args);
  },
};
