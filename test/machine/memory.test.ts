import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ceilLog2, floorLog2, roundDown, roundUp, shiftRight } from '../../src/machine/bits.ts';
import { Machine } from '../../src/machine/machine.ts';
import { PROFILES } from '../../src/machine/profiles.ts';
import { PageFault, WiredSpace } from '../../src/machine/wired-space.ts';

const [vax, amd64] = PROFILES;

test('the bit helpers agree with BigInt up to 2^52', () => {
  const nearPowers = fc
    .tuple(fc.integer({ min: 1, max: 52 }), fc.integer({ min: -1, max: 1 }))
    .map(([n, d]) => 2 ** n + d);
  fc.assert(
    fc.property(fc.oneof(nearPowers, fc.integer({ min: 1, max: 2 ** 52 })), fc.nat(24), (value, shift) => {
      const [big, unit] = [BigInt(value), 2n ** BigInt(shift)];
      expect(floorLog2(value)).toBe(big.toString(2).length - 1);
      expect(ceilLog2(value)).toBe(value === 1 ? 0 : (big - 1n).toString(2).length);
      expect(roundDown(value, 2 ** shift)).toBe(Number((big / unit) * unit));
      for (const bits of [shift, 28 + shift]) expect(shiftRight(value, bits)).toBe(Number(big >> BigInt(bits)));
      expect(shiftRight(-value, shift)).toBe(Number(-big >> BigInt(shift)));
      expect(roundUp(value, 2 ** shift)).toBe(Number(((big + unit - 1n) / unit) * unit));
    }),
  );
});

test.each([
  [vax, 2 ** 32 - 1],
  [amd64, 2 ** 53 - 1],
])('a word holds its largest value without touching its neighbours', (profile, largest) => {
  const space = new WiredSpace(new Machine(profile), 0x10000, 4);
  space.map(0, 1);
  const addresses = [0, 1, 2].map((word) => 0x10000 + word * profile.wordBytes);
  space.store(addresses[1], largest);
  expect(addresses.map((address) => space.load(address))).toEqual([0, largest, 0]);
});

test('pages take frames from the pool, fault when unmapped, and have their use counted', () => {
  const machine = new Machine({ ...vax, memoryBytes: 8192 });
  const space = new WiredSpace(machine, 0x10000, 16);
  space.map(2, 3);
  expect(machine.frames.free).toBe(5);
  space.fill(0x10800 + 1020, 8, 0x11);
  expect([space.load(0x10800 + 1020), space.load(0x10c00), space.load(0x10c04)]).toEqual([0x11111111, 0x11111111, 0]);
  space.unmap(3, 1);
  expect(machine.frames.free).toBe(6);
  expect(machine.work).toMatchObject({ reads: 3, writes: 0, pagesMapped: 3, pagesUnmapped: 1 });
  expect(() => space.probe(0x10800, 1024)).not.toThrow();
  expect(() => space.probe(0x10800, 1025)).toThrow(PageFault);
  expect(() => space.load(0)).toThrow('unmapped address 0x0');
});
