// heaptrack's data file. Each line is a letter or a sign, and then mostly numbers in hex without `0x`.
//
//   in both forms                  raw                             interpreted
//   v version file-version         x program                       s string
//   X command                      m module base offset length...  i address module [function [file line]]...
//   c milliseconds                 t address parent                t frame parent
//   A (attached)                   + size backtrace address        a size backtrace   (defines the next kind)
//   I, R, S (memory, suppression)  - address                       + kind    - kind
//
// From file version 3, a string has its length in front. Before version 1, interpreted files kept the raw `+` and `-`.

import { KIB, MS } from '../../../../../base/units.ts';
import type { Chunks } from '../../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import type { LineCursor } from '../../../lines/line-cursor.ts';
import { readLines } from '../../../lines/read-lines.ts';
import { AddressKeys } from '../../address-keys.ts';
import { BlockKinds } from './block-kinds.ts';
import { CallSites } from './call-sites.ts';
import { readHexField, readLastHexField, readOtherHexFields, splitModuleFields } from './fields.ts';

const NEWEST_FILE_VERSION = 3;
const FIRST_WITH_LENGTHS = 3;
const STRING_LENGTH = /^[\da-f]+(?: +|$)/;
/** heaptrack writes at most this much of the command. */
const MAX_COMMAND_BYTES = 4 * KIB;
/** Matches the lines that can follow the command: a letter and numbers, a raw request, the modules' start, or a string. */
const ENDS_COMMAND = /^(?:[IRacit](?: [\da-f]+){1,64}|\+(?: [\da-f]+){3}|A|m (?:1 )?-|s [\w/.].*)\s*$/;
/** A frame has a function, a file and a line for itself, and for each function that it was inlined into. */
const NUMBERS_PER_FUNCTION = 3;
const SKIP_REASONS: Readonly<Record<string, string>> = {
  ...Object.fromEntries([...'astim'].map((letter) => [letter, 'call stack'])),
  c: 'timestamp',
  R: 'resident size',
  S: 'leak suppression',
  '#': 'comment',
};

export async function readHeaptrack(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { blocks, diagnostics } = trace;
  const [sites, kinds, addresses] = [new CallSites(trace), new BlockKinds(trace), new AddressKeys()];
  let fileVersion = 0;
  let program = '';
  let hasCommand = false;
  /** A command may have line ends in it, so this many bytes after its `X` may still be part of it. */
  let commandBytesLeft = 0;
  let clockMs = 0;
  let latestWasFree = false;
  let mayHaveRealloc = false;

  function rejectSecondRecording(): never {
    return diagnostics.rejectLine(
      'a second recording begins here; name each file by itself, with --together for one run',
    );
  }

  function readVersion(line: LineCursor): void {
    readHexField(line, "heaptrack's version");
    const version = line.atEnd ? 0 : readLastHexField(line, "the file's version");
    if (hasCommand || trace.eventCount > 0) rejectSecondRecording();
    if (version > NEWEST_FILE_VERSION)
      diagnostics.rejectLine(`this is file version ${version}, and kreplay reads up to ${NEWEST_FILE_VERSION}`);
    fileVersion = version;
  }

  function readString(line: LineCursor): string {
    line.skipBlanks();
    const text = line.text(line.at);
    return fileVersion >= FIRST_WITH_LENGTHS ? text.replace(STRING_LENGTH, '') : text;
  }

  function readModule(line: LineCursor): void {
    const text = readString(line);
    if (text === '-') sites.clearModules();
    else {
      const [path, base, ...segments] = splitModuleFields(text) ?? line.rejectWord("a module's address", line.end);
      sites.addModule(path === 'x' ? program : path, base, segments);
    }
  }

  function readFrame(line: LineCursor): void {
    const [address, module] = [readHexField(line, 'an address'), readHexField(line, "a module's string")];
    const functions = readOtherHexFields(line).filter((_, at) => at % NUMBERS_PER_FUNCTION === 0);
    sites.addFrame(address, module, functions);
  }

  function checkSize(size: number): number {
    return Number.isSafeInteger(size)
      ? size
      : diagnostics.rejectLine('the size is too large for a block that was granted');
  }

  /** Returns the key of the address that ends the line, or undefined if it is null. */
  function readAddress(line: LineCursor): number | undefined {
    return readLastHexField(line, 'an address') === 0 ? undefined : addresses.intern(line.high, line.low);
  }

  function readRequest(line: LineCursor): void {
    if (kinds.count > 0) kinds.alloc(readLastHexField(line, 'a kind'));
    else {
      const size = readHexField(line, 'a size or a kind');
      if (line.atEnd) diagnostics.rejectLine(`no line above defines kind ${size.toString(16)}`);
      const [backtrace, key] = [readHexField(line, 'a backtrace'), readAddress(line)];
      if (key === undefined) diagnostics.skip('failed allocation');
      else blocks.alloc(key, checkSize(size), sites.typeOf(backtrace));
    }
    mayHaveRealloc ||= latestWasFree;
    latestWasFree = false;
  }

  function readFree(line: LineCursor): void {
    if (kinds.count > 0) kinds.free(readLastHexField(line, 'a kind'));
    else {
      const key = readAddress(line);
      if (key === undefined) diagnostics.skip('null free');
      else blocks.free(key);
    }
    latestWasFree = true;
  }

  function readClock(line: LineCursor): void {
    const ms = readLastHexField(line, 'a time in milliseconds');
    if (ms < clockMs) diagnostics.warn('a time is earlier than the one before it, and was ignored');
    else trace.addCpuTime((ms - clockMs) * MS);
    clockMs = Math.max(clockMs, ms);
  }

  function readCommand(line: LineCursor): void {
    if (hasCommand) rejectSecondRecording();
    hasCommand = true;
    commandBytesLeft = MAX_COMMAND_BYTES - (line.end - line.at);
  }

  function readAttachment(line: LineCursor): void {
    line.expectEnd();
    diagnostics.warn('heaptrack was attached to a running process, so the blocks from before then are missing');
  }

  /** Returns false for a line that begins with none of these letters. */
  function readLineWithoutEvent(letter: string, line: LineCursor): boolean {
    if (letter === 'a')
      kinds.define(checkSize(readHexField(line, 'a size')), sites.typeOf(readLastHexField(line, 'a backtrace')));
    else if (letter === 't') sites.addBacktrace(readHexField(line, 'a frame'), readLastHexField(line, 'a backtrace'));
    else if (letter === 'i') readFrame(line);
    else if (letter === 's') sites.addString(readString(line));
    else if (letter === 'm') readModule(line);
    else if (letter === 'c') readClock(line);
    else if (letter === 'x') program = readString(line);
    else if (letter === 'v') readVersion(line);
    else if (letter === 'X') readCommand(line);
    else if (letter === 'A') readAttachment(line);
    else if (letter === 'R' || letter === 'I') readOtherHexFields(line);
    else if (letter !== 'S' && letter !== '#') return false;
    diagnostics.skip(SKIP_REASONS[letter] ?? 'header');
    return true;
  }

  function readLine(line: LineCursor): boolean {
    line.skipBlanks();
    const letter = String.fromCharCode(line.byte);
    line.at++;
    if (!line.atWordEnd) return false;
    if (letter === '+') readRequest(line);
    else if (letter === '-') readFree(line);
    else return readLineWithoutEvent(letter, line);
    return true;
  }

  function readAfterCommand(line: LineCursor): boolean {
    if (ENDS_COMMAND.test(line.text())) {
      commandBytesLeft = 0;
      return readLine(line);
    }
    commandBytesLeft -= line.end - line.start;
    diagnostics.skip('header');
    return true;
  }

  await readLines(text, diagnostics, (line) => (commandBytesLeft > 0 ? readAfterCommand(line) : readLine(line)));
  if (kinds.hadChoice)
    diagnostics.assume('a free takes the newest block of its size and backtrace; heaptrack --raw records which one');
  if (mayHaveRealloc) diagnostics.assume('any realloc is a free and then a request, as heaptrack writes it');
  if (clockMs > 0) diagnostics.assume("the time between heaptrack's timestamps is CPU time");
}
