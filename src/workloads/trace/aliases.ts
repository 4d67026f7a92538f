// Stand-ins for names and addresses. Each is dealt in order of first sight, so there is no key that would undo it.

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** When the letters run out, a name begins with a CJK ideograph, which also has a length of one. */
const FIRST_IDEOGRAPH = 0x4e00;
const ADDRESS_BITS = 32;

/** Gives each name another of the same length: a letter and then digits, so that it spells no word. */
export class NameAliases {
  private readonly aliases = new Map<string, string>([['', '']]);
  /** By length: how many have been dealt. */
  private readonly dealt: number[] = [];

  /** `alias` must not be a letter and digits. */
  pin(name: string, alias = name): void {
    this.aliases.set(name, alias);
  }

  of(name: string): string {
    const alias = this.aliases.get(name) ?? this.deal(name.length);
    this.aliases.set(name, alias);
    return alias;
  }

  private deal(length: number): string {
    const serial = this.dealt[length] ?? 0;
    this.dealt[length] = serial + 1;
    const digits = String(serial).padStart(length, '0');
    const restAt = digits.length - (length - 1);
    const first = Number(digits.slice(0, restAt));
    return (LETTERS[first] ?? String.fromCharCode(FIRST_IDEOGRAPH + first)) + digits.slice(restAt);
  }
}

/** Renumbers IPv4 addresses so that any two share as long a prefix as before, and so lie on the same routes. */
export class AddressAliases {
  /** For each prefix seen, in binary: the bit after it that becomes zero. */
  private readonly zeroAfter = new Map<string, number>();

  /** The addresses with this prefix keep it, and no others get it. To be called before `of`. */
  pin(address: number, bits: number): void {
    for (let length = 0; length < bits; length++) this.zeroAfter.set(binary(address).slice(0, length), 0);
  }

  /** In dotted form. */
  of(address: number): string {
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
