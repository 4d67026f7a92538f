// The aliases that anonymize names and addresses. They are assigned in order of first use, so no key reverses them.

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** When the letters run out, an alias begins with a CJK ideograph, which also has a length of one. */
const FIRST_IDEOGRAPH = 0x4e00;
const ADDRESS_BITS = 32;

/** Gives each name an alias of the same length. It is a letter followed by digits, so that it spells no word. */
export class NameAliases {
  private readonly aliases = new Map<string, string>([['', '']]);
  /** For each length, the number of aliases assigned so far. */
  private readonly countByLength: number[] = [];

  /** Fixes a name's alias. It must not be a letter followed by digits, or it could clash with an assigned one. */
  pin(name: string, alias = name): void {
    this.aliases.set(name, alias);
  }

  aliasOf(name: string): string {
    const alias = this.aliases.get(name) ?? this.newAlias(name.length);
    this.aliases.set(name, alias);
    return alias;
  }

  private newAlias(length: number): string {
    const serial = this.countByLength[length] ?? 0;
    this.countByLength[length] = serial + 1;
    const digits = String(serial).padStart(length, '0');
    const restAt = digits.length - (length - 1);
    const first = Number(digits.slice(0, restAt));
    return (LETTERS[first] ?? String.fromCharCode(FIRST_IDEOGRAPH + first)) + digits.slice(restAt);
  }
}

/** Renumbers IPv4 addresses. Any two share as long a prefix as before, so they still match the same routes. */
export class AddressAliases {
  /** Maps each binary prefix seen so far to the value of the following bit that becomes zero in the alias. */
  private readonly zeroAfter = new Map<string, number>();

  /** Makes the addresses that have this prefix keep it, and no other address get it. Call this before `aliasOf`. */
  pin(address: number, bits: number): void {
    for (let length = 0; length < bits; length++) this.zeroAfter.set(binary(address).slice(0, length), 0);
  }

  /** Returns the alias in dotted form. */
  aliasOf(address: number): string {
    const bits = binary(address);
    let alias = 0;
    for (let length = 0; length < ADDRESS_BITS; length++) {
      const [prefix, bit] = [bits.slice(0, length), Number(bits[length])];
      const zero = this.zeroAfter.get(prefix) ?? bit;
      this.zeroAfter.set(prefix, zero);
      alias = (alias << 1) | (bit ^ zero);
    }
    return [24, 16, 8, 0].map((shift) => (alias >>> shift) & 0xff).join('.');
  }
}

const binary = (address: number): string => address.toString(2).padStart(ADDRESS_BITS, '0');
